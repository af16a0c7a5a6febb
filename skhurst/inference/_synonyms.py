"""Reports that were stored by release 0.3.0 look for their classes here."""

from ._diagnose.synonyms import Findings, Names

__all__ = ["Findings", "Names"]
