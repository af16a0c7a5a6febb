"""Describe a process, and simulate it in pieces so that memory stays bounded."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._input.batch import Batch
from ..._numerics.bounds import HIGHEST, LOWEST
from ..._numerics.simulation import response_length, through_arma

_POINTS_PER_PIECE = 2**21
# The most points in one simulated set of series.
_MOST_POINTS = 2**32
# The most points in one simulated series.
_LONGEST = 2**25
# The most points in all the sets that one call simulates.
MOST_POINTS_IN_A_CALL = 2**35
# In the limit on one set, a shorter series counts as this many points, because it costs as much
# to simulate and estimate.
_LEAST_COST = 256
# An ARMA filter with a longer impulse response than this practically has a unit root, and is
# left out of the simulation.
_LONGEST_RESPONSE = 2**17
_NONE = np.empty(0)


class Process(NamedTuple):
    """A model of a series, apart from its H and its length."""

    signal: str
    family: str = "fgn"
    ar: np.ndarray = _NONE
    ma: np.ndarray = _NONE
    white: float = 0.0  # the SD of measurement noise, in SDs of the noise
    missing: np.ndarray | None = None
    is_complete: bool = True  # whether this is all of the model that was fitted

    @property
    def is_pure(self) -> bool:
        return self.missing is None and not (self.ar.size or self.ma.size or self.white)


def fitted_process(
    results: Mapping[str, np.ndarray], missing: np.ndarray | None, row: int
) -> Process:
    """Return the model that an estimator fitted to a row, with the row's gaps."""
    name = str(results["model"][row]) if "model" in results else "fgn"
    process = Process(
        "fgn" if results["signal"][row] == "fgn" else "fbm",
        "farima" if name.startswith("farima") else "fgn",
        missing=None if missing is None else missing[row],
    )
    terms: dict[str, Any] = {}
    for term, order in re.findall(r"\+(ar|ma|noise)(\d*)", name):
        if term == "noise" and "noise_sigma" in results:
            terms["white"] = results["noise_sigma"][row] / results["sigma"][row]
        elif term in results and results[term].shape[1] == int(order):
            terms[term] = results[term][row]
    full = process._replace(**terms)
    known = len(terms) == name.count("+") and name.startswith(("fgn", "farima"))
    if known and response_length(full.ar, full.ma) <= _LONGEST_RESPONSE:
        return full
    return process._replace(is_complete=False)


def check_simulation_size(n_series: int, n: int, cure: str) -> None:
    if int(n_series) * max(int(n), _LEAST_COST) > _MOST_POINTS or n > _LONGEST:
        raise ValueError(
            f"This would simulate {n_series:,} series of {n:,} points; the limit is "
            f"{_MOST_POINTS:,} points in all, and {_LONGEST:,} in a series. {cure}."
        )


def check_resampling(batch: Batch, n_resamples: int) -> None:
    check_simulation_size(n_resamples, batch.n_timepoints, "Lower n_resamples")
    if (points := len(batch) * int(n_resamples) * batch.n_timepoints) > MOST_POINTS_IN_A_CALL:
        raise ValueError(
            f"This would simulate {points:.1e} points; the limit is "
            f"{MOST_POINTS_IN_A_CALL:.1e} in a call. Lower n_resamples, or pass fewer series."
        )


def piece_sizes(n_series: int, n: int) -> list[int]:
    size = max(1, _POINTS_PER_PIECE // n)
    return [min(size, n_series - first) for first in range(0, n_series, size)]


def simulate(
    rng: np.random.Generator,
    process: Process,
    hurst: float,
    n_series: int,
    n: int,
    noise: float = 0.0,
) -> Iterator[np.ndarray]:
    """Yield a simulated batch in pieces.

    White ``noise`` is added before any summing, as in Cannon et al. (1997).
    """
    for size in piece_sizes(n_series, n):
        series = through_arma(
            rng, np.full(size, hurst), n, process.family, process.ar, process.ma
        )
        if noise:
            series += noise * rng.standard_normal(series.shape)
        if process.signal == "fbm":
            series = np.cumsum(series, axis=1)
        if process.white:
            series += process.white * rng.standard_normal(series.shape)
        if process.missing is not None:
            series[:, process.missing] = np.nan
        yield series


def estimates_on(worker: Any, pieces: Any) -> np.ndarray:
    """Return H for simulated rows, about which the user needs no warnings."""
    return np.concatenate([worker._quiet_hurst(piece) for piece in pieces])


def resampled(
    worker: Any, process: Process, hurst: float, n_series: int, n: int, seed: int
) -> np.ndarray:
    """Return the estimates that simulations give, without the undefined ones."""
    hurst = min(max(hurst, LOWEST), HIGHEST)
    pieces = simulate(np.random.default_rng(seed), process, hurst, n_series, n)
    found = estimates_on(worker, pieces)
    return found[np.isfinite(found)]
