"""Intervals, tests and diagnostics."""

from .._monte_carlo.intervals import Interval
from ._diagnose import diagnose
from ._intervals import AggregationProfile, aggregation_profile, bootstrap_interval
from ._report import Diagnosis
from ._rival_causes import qu_test, trend_test
from ._tests import SignificanceResult, goodness_of_fit, lo_test, shuffle_test

__all__ = [
    "AggregationProfile",
    "Diagnosis",
    "Interval",
    "SignificanceResult",
    "aggregation_profile",
    "bootstrap_interval",
    "diagnose",
    "goodness_of_fit",
    "lo_test",
    "qu_test",
    "shuffle_test",
    "trend_test",
]
