"""Compare estimators, and choose window sizes and a study's length, by simulation."""

from ._evaluate import evaluate_estimators
from ._required_length import required_length
from ._window_search import WindowExclusionSearch

__all__ = ["WindowExclusionSearch", "evaluate_estimators", "required_length"]
