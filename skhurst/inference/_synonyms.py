"""The old location of these classes, kept so that pickles from release 0.3.0 still load."""

from ._diagnose.synonyms import Findings, Names

__all__ = ["Findings", "Names"]
