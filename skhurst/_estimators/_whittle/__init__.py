"""``Whittle``: the estimator that maximises Whittle's approximate likelihood."""

from .estimator import Whittle

__all__ = ["Whittle"]
