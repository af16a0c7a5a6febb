"""``RescaledRange``: Hurst's R/S analysis."""

from .estimator import RescaledRange

__all__ = ["RescaledRange"]
