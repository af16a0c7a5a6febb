"""Statistical inference under long memory: intervals, tests and diagnostic reports."""

from .._monte_carlo.intervals import Interval
from ._change import ChangeResult, change_test
from ._correlation import correlation_test
from ._diagnose import Diagnosis, diagnose
from ._difference import difference_test
from ._intervals import AggregationProfile, aggregation_profile, bootstrap_interval
from ._level_shifts import qu_test
from ._mean import estimate_mean
from ._tests import SignificanceResult, goodness_of_fit, lo_test, shuffle_test
from ._trend import TrendResult, estimate_trend, trend_test

__all__ = [
    "AggregationProfile",
    "ChangeResult",
    "Diagnosis",
    "Interval",
    "SignificanceResult",
    "TrendResult",
    "aggregation_profile",
    "bootstrap_interval",
    "change_test",
    "correlation_test",
    "diagnose",
    "difference_test",
    "estimate_mean",
    "estimate_trend",
    "goodness_of_fit",
    "lo_test",
    "qu_test",
    "shuffle_test",
    "trend_test",
]
