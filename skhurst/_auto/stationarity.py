"""Checks that a series must pass before the exact likelihood of fGn is used on it."""

import numpy as np

from .._base.results import Results
from .._base.rows import Rows
from .._numerics.exact.with_gaps import most_missing
from ..exceptions import DoubtfulEstimateWarning
from .joint.fit import JointFit

# A series is treated as a path if the probability of that is higher than this. fGn almost never
# reaches it.
_SURE_PATH = 0.95
# If the posterior mean of H is above this, the posterior is concentrated at the bound of 1.
_NEAR_ONE = 0.96


def is_path(fit: JointFit) -> np.ndarray:
    return fit.estimate.path_probability > _SURE_PATH


def note_near_one(results: Results, near: np.ndarray) -> None:
    results.note(
        near,
        DoubtfulEstimateWarning,
        "fGn fits only with an H near 1, where its mean is very uncertain and its σ far "
        "exceeds the sample's; if the series is not a path, take means over a longer step or a "
        "whole season first, with preprocessing.Aggregate",
    )


def is_near_one(hurst: np.ndarray) -> np.ndarray:
    return hurst > _NEAR_ONE


def within_gap_limit(rows: Rows, results: Results) -> np.ndarray:
    """Reject the rows with too many gaps for the exact likelihood, and return the others."""
    too_many = rows.n - rows.n_observed > most_missing(rows.n)
    results.reject(
        f"more missing values than the limit of {most_missing(rows.n):,} at this length; take "
        "means over a longer step first, with preprocessing.Aggregate",
        too_many,
    )
    return np.flatnonzero(~too_many)
