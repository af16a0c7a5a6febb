"""Surrogates: simulated series that resemble a given record."""

from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from .._base.causes import too_short
from .._base.per_series import analyse_batch
from .._base.results import Results
from .._base.rows import Rows
from .._base.simulation.processes import check_simulation_size
from .._input.parameters import check, fixed_seed, integer
from .._input.read import TimeAxis, as_batch
from ._like_record import like_records

_FEWEST_POINTS = 4
# IAAFT stops when the order of the values has settled, or after this many iterations.
_MOST_ROUNDS = 100


def _shuffled(
    rng: np.random.Generator, x: np.ndarray, seen: np.ndarray, count: int
) -> np.ndarray:
    series = np.tile(x, (count, 1))
    series[:, seen] = rng.permuted(series[:, seen], axis=1)
    return series


def _with_amplitudes_of(x: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Return series with their own phases, and the mean and the periodogram of x."""
    dft = fft.rfft(series)
    sizes = np.abs(dft)
    phases = np.divide(dft, sizes, out=np.ones_like(dft), where=sizes > 0)
    phases[:, 0] = 0
    return x.mean() + fft.irfft(phases * np.abs(fft.rfft(x)), x.size)


def _random_phases(
    rng: np.random.Generator, x: np.ndarray, seen: np.ndarray, count: int
) -> np.ndarray:
    return _with_amplitudes_of(x, rng.standard_normal((count, x.size)))


def _with_values_of(x: np.ndarray, seen: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Replace each series by the observed values of x, arranged in that series' rank order."""
    ranked = np.empty((len(series), np.count_nonzero(seen)))
    np.put_along_axis(ranked, series[:, seen].argsort(axis=1), np.sort(x[seen]), axis=1)
    series[:, seen] = ranked
    return series


def _iaaft(rng: np.random.Generator, x: np.ndarray, seen: np.ndarray, count: int) -> np.ndarray:
    series, moving = _shuffled(rng, x, seen, count), np.arange(count)
    for _ in range(_MOST_ROUNDS):
        before = series[moving]
        series[moving] = after = _with_values_of(x, seen, _with_amplitudes_of(x, before))
        if not (moving := moving[(after != before)[:, seen].any(axis=1)]).size:
            break
    return series


_REARRANGE = {"phase": _random_phases, "iaaft": _iaaft, "shuffle": _shuffled}


def _rearranged(
    method: str, rows: Rows, results: Results, starts: np.ndarray, seed: int
) -> None:
    for series, x, record, start in zip(
        results["series"], rows.original, rows.with_gaps, starts, strict=True
    ):
        seen = ~np.isnan(record)
        drawn = _REARRANGE[method](np.random.default_rng(seed), x, seen, len(series))
        series[:, start : start + rows.n] = np.where(seen, drawn, np.nan)
    results.reject(too_short(_FEWEST_POINTS), rows.n_observed < _FEWEST_POINTS)


def make_surrogates(
    x: Any,
    n_series: int = 100,
    *,
    n_timepoints: int | None = None,
    method: str = "model",
    random_state: Any = None,
    time_axis: TimeAxis = None,
) -> np.ndarray:
    """Simulate series like a record, for planning or as the null of a test.

    Parameters
    ----------
    x : array-like
        The record, or a batch of records.
    n_series : int, default=100
        The number of surrogates of each record.
    n_timepoints : int, default=None
        Their length, which only "model" can change. None means that of x.
    method : {"model", "phase", "iaaft", "shuffle"}, default="model"
        "model" gives other records that the same process could have made. Each is fGn with its
        own H and σ, drawn from their posterior, and is given the record's season, short memory
        and distribution. It can pass the record's extremes, but positive values stay positive.
        For a path the steps are modelled, and for prices the returns. H is at most 0.95.

        The others rearrange the record, and keep its gaps. "phase" keeps the periodogram,
        "iaaft" the values and nearly the periodogram, and "shuffle" only the values. "phase"
        and "iaaft" join the record's end to its start, so give them a path's differences.
    random_state : int, Generator or RandomState, default=None
        The seed. All records of a batch get the same random numbers.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    surrogates : ndarray of shape (..., n_series, n_timepoints)
        One series per row, after any axes of the batch. NaN for a record that cannot be used.

    References
    ----------
    Schreiber and Schmitz (2000), "Surrogate time series", Physica D 142, 346-382.

    Examples
    --------
    >>> from skhurst.datasets import load_nile, make_surrogates
    >>> flows = make_surrogates(load_nile().data, 1000, n_timepoints=50, random_state=0)
    >>> print(flows.shape, flows.min() > 0)
    (1000, 50) True
    """
    check("n_series", n_series, integer(1))
    check("n_timepoints", n_timepoints, None, integer(1))
    check("method", method, "model", *_REARRANGE)
    seed, batch = fixed_seed(random_state), as_batch(x, time_axis)
    n = batch.n_timepoints if n_timepoints is None else int(n_timepoints)
    if method != "model" and n != batch.n_timepoints:
        raise ValueError(
            f'method="{method}" rearranges the {batch.n_timepoints:,} points of x, so it '
            f'cannot give {n:,}. Leave n_timepoints out, or pass method="model".'
        )
    check_simulation_size(len(batch) * n_series, n, "Lower n_series")
    fill = like_records if method == "model" else partial(_rearranged, method)
    blanks = {"series": np.full((n_series, n), np.nan)}
    results = analyse_batch(partial(fill, seed=seed), blanks, batch)
    return results.warn(batch, "make_surrogates").shaped("series", batch.shape)
