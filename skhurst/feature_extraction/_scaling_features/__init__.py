"""``ScalingFeatures``: statistics of a series at each scale."""

from .transformer import ScalingFeatures

__all__ = ["ScalingFeatures"]
