"""``LSSD`` and ``LSV``: least-squares fits to the climacogram."""

from .estimators import LSSD, LSV

__all__ = ["LSSD", "LSV"]
