"""The old location of ``Diagnosis``, kept so that pickles from release 0.3.0 still load."""

from ._diagnose.report import Diagnosis

__all__ = ["Diagnosis"]
