"""Compare estimators, and choose their window sizes, by simulation."""

from ._evaluate import evaluate_estimators
from ._window_search import WindowExclusionSearch

__all__ = ["WindowExclusionSearch", "evaluate_estimators"]
