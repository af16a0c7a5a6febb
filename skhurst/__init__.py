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
from ._estimators import *  # noqa: F403
from ._selection._auto import AutoHurst
from ._selection._by_name import estimate_hurst
from ._selection._calibrated import CalibratedHurst
from ._selection._classifier import SignalClassifier

__version__ = "0.2.0"

__all__ = [
    "AutoHurst",
    "CalibratedHurst",
    "SignalClassifier",
    "datasets",
    "estimate_hurst",
    "exceptions",
    "feature_extraction",
    "inference",
    "model_selection",
    "plotting",
    "preprocessing",
]
__all__ += _estimators.__all__
