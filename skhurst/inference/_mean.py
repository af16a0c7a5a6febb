"""The mean and σ of a long-memory noise, with intervals that allow for not knowing H."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._auto.groups import Group, fit_rows
from .._auto.stationarity import is_near_one, is_path, note_near_one, within_gap_limit
from .._base.doubts import note_dominant_points, note_sparse
from .._base.per_series import analyse_batch
from .._base.results import Results
from .._base.rows import Rows
from .._estimators._maximum_likelihood import warn_if_slow
from .._input.labels import axis_labels, per_series
from .._input.parameters import check, number
from .._input.read import TimeAxis, as_batch
from .._numerics.exact.mean_and_sigma import level_of
from .._numerics.skew import is_skewed
from ..exceptions import DoubtfulEstimateWarning
from ._printed import Printed, with_table

# Short memory gets a doubt once it changes H by this much. At 100 points, that changes the
# width of the interval by half.
_MAX_HURST_CHANGE = 0.1
_PATH = (
    "this looks like a path (a running sum) or a strong trend, which has no mean; pass its "
    "differences for the mean step, or use estimate_trend"
)
_SHORT_MEMORY = (
    "strong short memory, which fGn lacks, so H and the intervals may be wrong; take means "
    "over a longer step first, with preprocessing.Aggregate"
)
_CYCLE = (
    "a cycle, which fGn lacks, so H and the intervals may be wrong; take means over whole "
    "periods first, with preprocessing.Aggregate"
)
_SKEW = (
    "the values are strongly skewed, so the intervals, especially that of σ, may be wrong; "
    "take logs, or means over a longer step"
)


class _Mean(NamedTuple):
    mean: Any
    interval: Any
    sigma: Any
    sigma_interval: Any
    effective_size: Any
    hurst: Any


class MeanResult(Printed, _Mean):
    """The result of :func:`estimate_mean`."""


_BLANKS = {name: [np.nan] * 2 if "interval" in name else np.nan for name in _Mean._fields}


def _estimate(group: Group, confidence_level: float) -> Results:
    rows, fit, results = group.rows, group.fit, Results(len(group.rows), _BLANKS)
    warn_if_slow("estimate_mean", int(rows.n - rows.n_observed.min()), rows.n)
    level = level_of(rows.values, rows.missing)
    offset, unit = rows.level[:, None], rows.unit[:, None]
    results.update(
        mean=rows.level + rows.unit * level.mean,
        interval=offset + unit * level.mean_interval(confidence_level),
        sigma=rows.unit * level.sigma,
        sigma_interval=unit * level.sigma_interval(confidence_level),
        effective_size=level.effective_size,
        hurst=level.hurst,
    ).reject(_PATH, is_path(fit) & ~fit.exact)
    kept, cyclic = ~is_path(fit) & ~fit.exact, fit.lines.any(len(rows))
    moved = np.abs(fit.estimate.alpha - level.hurst) > _MAX_HURST_CHANGE
    short_memory = moved & ~fit.spectrum_fit.is_plain & ~cyclic
    results.note(kept & cyclic, DoubtfulEstimateWarning, _CYCLE)
    results.note(kept & short_memory, DoubtfulEstimateWarning, _SHORT_MEMORY)
    results.note(kept & is_skewed(rows.values), DoubtfulEstimateWarning, _SKEW)
    note_near_one(results, kept & is_near_one(level.hurst))
    note_dominant_points(rows, "fgn", results, kept)
    note_sparse(rows, results)
    return results


def _estimate_rows(level: float, rows: Rows, results: Results, starts: np.ndarray) -> None:
    usable = within_gap_limit(rows, results)
    for group in fit_rows(rows, results, "auto", ["cycles"], usable, if_short=""):
        results.insert(group.positions, _estimate(group, level))


def estimate_mean(
    x: Any, *, confidence_level: float = 0.95, time_axis: TimeAxis = None, by: Any = None
) -> MeanResult:
    """Estimate the long-run mean and σ, with intervals that allow for long memory.

    Under fGn the mean of n points has an error of ``σ / n^(1 - H)``, not ``σ / √n``. Given H,
    the mean follows Student's t and σ² an inverse χ², about their generalised least-squares
    values. Both are mixed over :class:`~skhurst.BayesianHurst`'s posterior of H.

    A path has no mean, and gives NaN with a warning. A cycle, strong short memory or strong
    skew gives a ``DoubtfulEstimateWarning``.

    Parameters
    ----------
    x : array-like
        One series or a batch, of 17 points or more. Gaps are allowed.
    confidence_level : float, default=0.95
        The probability within the intervals.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    by : str, int or list, default=None
        The column of ids in a long table, as in :func:`~skhurst.estimate_hurst`.

    Returns
    -------
    result : named tuple
        It prints as a table. ``mean`` has the limits ``interval``, and ``sigma`` has
        ``sigma_interval``; limits are arrays of shape (..., 2). ``effective_size`` is the
        number of independent points that would give the mean the same precision, about
        ``n^(2 - 2H)``, and ``hurst`` is the posterior mean of H. The fields other than the
        limits are labelled as by :func:`~skhurst.estimate_hurst`.

    References
    ----------
    Tyralis and Koutsoyiannis (2014), Climate Dynamics 42, 2867-2883.

    Examples
    --------
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.inference import estimate_mean
    >>> nile = estimate_mean(load_nile().data)
    >>> print(round(nile.mean), nile.interval.round(-1), round(nile.effective_size))
    929 [ 690. 1170.] 5
    """
    check("confidence_level", confidence_level, number(0, 1))
    batch = as_batch(x, time_axis, by=by)
    results = analyse_batch(partial(_estimate_rows, float(confidence_level)), _BLANKS, batch)
    results.warn(batch, "estimate_mean")

    def labelled(name: str) -> Any:
        values = results.shaped(name, batch.shape)
        return values if "interval" in name else per_series(values, batch, name)

    note = f"With {100 * confidence_level:g}% intervals that allow for long memory."
    found = MeanResult(*map(labelled, _Mean._fields))
    return with_table(found, results.values, axis_labels(batch), batch.shape, note)
