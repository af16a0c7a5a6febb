"""Fit a copy of an estimator to the one series that a display draws."""

from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.nesting import ending_in, prepare, unchain
from .._base.results import Results
from .._base.rows import Rows, screen
from .._base.series import time_axis_of
from .._input.parameters import check
from .._input.read import TimeAxis, as_series, trimmed
from ..inference._intervals import after_steps
from ._canvas import require_estimate


def fit_one(
    estimator: Any, x: Any, time_axis: TimeAxis, kind: type, description: str
) -> tuple[Any, Rows]:
    """Return the fitted last step of an estimator or Pipeline, and that step's input."""
    check("estimator", estimator, ending_in(kind, description))
    steps, method = unchain(worker := prepare(estimator))
    series = after_steps(
        steps, trimmed(as_series(x, time_axis_of(worker, time_axis))), type(method).__name__
    )
    fit = clone(method).fit(series)
    require_estimate(fit.hurst_)
    with np.errstate(all="ignore"):
        return fit, next(screen(series[None], Results(1, {})))[1]
