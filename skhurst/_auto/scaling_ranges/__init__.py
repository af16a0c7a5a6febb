"""``ScalingRanges``: a power law with crossovers."""

from .estimator import ScalingRanges

__all__ = ["ScalingRanges"]
