"""``Whittle``: Whittle's likelihood."""

from .estimator import Whittle

__all__ = ["Whittle"]
