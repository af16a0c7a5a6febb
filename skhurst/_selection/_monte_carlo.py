"""Simulate series of known H in pieces, so that memory stays bounded."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.estimator import HurstEstimator
from .._base.parameters import RANDOM_STATE, check, make_generator
from .._numerics.simulation import davies_harte

_POINTS_PER_PIECE = 2**21
_MOST_POINTS = 2**32


def fixed_seed(random_state: Any) -> int:
    """Return one seed for a whole call, so that no row depends on the others."""
    check("random_state", random_state, RANDOM_STATE)
    if isinstance(random_state, int):
        return random_state
    return int(make_generator(random_state).integers(2**62))


def check_simulation_size(parameter: str, n_series: int, n: int) -> None:
    if n_series * n > _MOST_POINTS:
        raise ValueError(
            f"This would simulate {n_series:,} series of {n:,} points; the limit is "
            f"{_MOST_POINTS:,} points in all. Lower {parameter}, or use Whittle and its "
            "stderr_, which need no simulation at this length."
        )


def piece_sizes(n_series: int, n: int) -> list[int]:
    size = max(1, _POINTS_PER_PIECE // n)
    return [min(size, n_series - first) for first in range(0, n_series, size)]


def simulate(
    rng: np.random.Generator,
    hurst: float,
    n_series: int,
    n: int,
    signal: str,
    family: str = "fgn",
    noise: float = 0.0,
) -> Iterator[np.ndarray]:
    """Yield pieces of a batch. White noise is added before any summing, as in Cannon."""
    for size in piece_sizes(n_series, n):
        series = davies_harte(rng, np.full(size, hurst), n, family)
        if noise:
            series += noise * rng.standard_normal(series.shape)
        yield series if signal == "fgn" else np.cumsum(series, axis=1)


def estimates_on(estimator: HurstEstimator, pieces: Iterator[np.ndarray]) -> np.ndarray:
    return np.concatenate([estimator._predict_quietly(piece) for piece in pieces])
