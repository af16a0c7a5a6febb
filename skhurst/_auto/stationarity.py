"""What the functions that rest on the exact likelihood of fGn must check first."""

import numpy as np

from .._base.results import Results
from .._base.rows import Rows
from .._numerics.exact.with_gaps import most_missing
from ..exceptions import DoubtfulEstimateWarning
from .joint.fit import JointFit

# A series is taken for a path if that has this probability, which fGn all but never reaches.
_SURE_PATH = 0.95
# A posterior of H whose mean lies above this has piled up against 1.
_NEAR_ONE = 0.96


def is_path(fit: JointFit) -> np.ndarray:
    return fit.estimate.path_probability > _SURE_PATH


def note_near_one(results: Results, near: np.ndarray) -> None:
    results.note(
        near,
        DoubtfulEstimateWarning,
        "fGn fits only with an H near 1, where its mean is all but unknown and its σ far "
        "exceeds the sample's; if the series is no path, take means over a longer step or a "
        "whole season first, with preprocessing.Aggregate",
    )


def is_near_one(hurst: np.ndarray) -> np.ndarray:
    return hurst > _NEAR_ONE


def within_gap_limit(rows: Rows, results: Results) -> np.ndarray:
    """Return the positions of the rows that the exact likelihood takes, and reject the rest."""
    too_many = rows.n - rows.n_observed > most_missing(rows.n)
    results.reject(
        f"more missing values than the limit of {most_missing(rows.n):,} at this length; take "
        "means over a longer step first, with preprocessing.Aggregate",
        too_many,
    )
    return np.flatnonzero(~too_many)
