"""Reports that were stored by release 0.3.0 look for their classes here."""

from ._diagnose.report import Diagnosis

__all__ = ["Diagnosis"]
