"""Estimate the Hurst exponent and standard deviation of long-memory series."""

from . import (
    _estimators,
    datasets,
    exceptions,
    feature_extraction,
    inference,
    model_selection,
    plotting,
    preprocessing,
)
from ._auto.auto_hurst import AutoHurst
from ._auto.classifier import SignalClassifier
from ._auto.scaling_ranges.estimator import ScalingRanges
from ._by_name import estimate_hurst
from ._estimators import *  # noqa: F403
from ._monte_carlo.calibrated import CalibratedHurst
from .feature_extraction import RollingHurst, ScalingFeatures
from .inference import diagnose

__version__ = "0.4.0"

__all__ = [
    "AutoHurst",
    "CalibratedHurst",
    "RollingHurst",
    "ScalingFeatures",
    "ScalingRanges",
    "SignalClassifier",
    "datasets",
    "diagnose",
    "estimate_hurst",
    "exceptions",
    "feature_extraction",
    "inference",
    "model_selection",
    "plotting",
    "preprocessing",
]
__all__ += _estimators.__all__
