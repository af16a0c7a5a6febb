"""Estimators that were stored by release 0.3.0 or earlier look for their class here."""

from .._auto.scaling_ranges.estimator import ScalingRanges

__all__ = ["ScalingRanges"]
