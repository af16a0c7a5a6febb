"""``estimate_trend`` and ``trend_test``: a linear trend under long memory."""

from .estimate import TrendResult, estimate_trend, trend_test

__all__ = ["TrendResult", "estimate_trend", "trend_test"]
