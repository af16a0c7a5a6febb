"""Summarise a posterior of H, given its log-likelihood on a grid.

The grid is evenly spaced in φ, where H = sin² φ. It is therefore finest near 0 and 1, where the
likelihood changes fastest. Each posterior, however narrow, is integrated over the smallest
window that contains it, out of a fixed family of windows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..cache import cached
from .interpolation import by_nearest

_N_POINTS, _N_CELLS = 96, 320
PLACES = (np.arange(_N_POINTS) + 0.5) / _N_POINTS
HURSTS = np.sin(np.pi / 2 * PLACES) ** 2
# The posterior is reported as the probability of each of these cells.
EDGES = np.linspace(0, 1, 501)
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
# Where the log posterior is this far below its maximum, the mass is negligible.
_NEGLIGIBLE_LOG_DROP = 15.0
# The level of the narrowest window. A window at level k covers a share 2^-k of the range of φ.
_MAX_LEVEL = 16
# A mixture over H needs less resolution, so this many cells of a window are merged into one.
_CELLS_PER_MERGE = 5


class Summary(NamedTuple):
    mean: np.ndarray
    sd: np.ndarray
    interval: np.ndarray
    masses: np.ndarray
    expected: np.ndarray  # the posterior mean of each function of H, as (functions, rows)


class _Window(NamedTuple):
    """An interval of φ, as a share of its range, cut into equal cells."""

    edges: np.ndarray
    hursts: np.ndarray
    log_prior: np.ndarray
    interpolation: np.ndarray  # the matrix from ``HURSTS`` to the centres of the cells


def _log_power(edges: np.ndarray, power: float) -> np.ndarray:
    """Return the log of each cell's mean of sin(πx/2)^power, which may be infinite at 0."""
    centres = (edges[1:] + edges[:-1]) / 2
    logs = power * np.log(np.sin(np.pi / 2 * centres))
    if power < 1:
        logs += np.log(np.diff(edges ** (power + 1)) / np.diff(edges)) - power * np.log(centres)
    return logs


@cached
def _window(level: int, place: int, a: float, b: float) -> _Window:
    """Return the window of width 2^-level that starts at ``place`` quarters of that width."""
    edges = (place / 4 + np.linspace(0, 1, _N_CELLS + 1)) / 2**level
    centres = (edges[1:] + edges[:-1]) / 2
    log_prior = _log_power(edges, 2 * a - 1) + _log_power(1 - edges[::-1], 2 * b - 1)[::-1]
    return _Window(
        edges, np.sin(np.pi / 2 * centres) ** 2, log_prior, by_nearest(_N_POINTS, centres)
    )


def _smallest_windows(logs: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the smallest window around each row's mass, as one code for (level, place)."""
    has_mass = logs > -_NEGLIGIBLE_LOG_DROP
    low = edges[np.maximum(has_mass.argmax(axis=1) - 1, 0)]
    high = edges[::-1][np.maximum(has_mass[:, ::-1].argmax(axis=1) - 1, 0)]
    level = np.clip(np.floor(np.log2(0.75 / (high - low))), 0, _MAX_LEVEL).astype(int)
    place = np.minimum(np.floor(4 * low * 2**level), 4 * 2**level - 4).astype(int)
    return place * (_MAX_LEVEL + 1) + level


def _zoom(
    likelihood: np.ndarray,
    rows: np.ndarray,
    prior: tuple[float, float],
    level: int = 0,
    place: int = 0,
) -> Iterator[tuple[np.ndarray, _Window, np.ndarray]]:
    """Yield groups of rows, their smallest window, and their log posterior in it."""
    window = _window(level, place, *prior)
    logs = likelihood[rows] @ window.interpolation + window.log_prior
    logs -= logs.max(axis=1, keepdims=True)
    keys = _smallest_windows(logs, window.edges)
    if (settled := keys % (_MAX_LEVEL + 1) <= level).any():
        yield rows[settled], window, logs[settled]
    for key in np.unique(keys[~settled]).tolist():
        yield from _zoom(
            likelihood, rows[keys == key], prior, *divmod(key, _MAX_LEVEL + 1)[::-1]
        )


def summarise(
    likelihood: np.ndarray, prior: tuple[float, float], level: float, functions: np.ndarray
) -> Summary:
    """Summarise each row's posterior under a beta prior; NaN for a row that is not finite.

    The interval leaves ``(1 - level) / 2`` in each tail. ``functions`` is (any, rows, grid).
    """
    n_rows = len(likelihood)
    shapes = (n_rows,), (n_rows,), (n_rows, 2), (n_rows, CENTRES.size), functions.shape[:2]
    found = Summary(*(np.full(shape, np.nan) for shape in shapes))
    usable = np.flatnonzero(np.isfinite(likelihood).all(axis=1))
    for rows, window, logs in _zoom(likelihood, usable, prior) if usable.size else ():
        weights = np.exp(logs, out=logs)
        weights /= weights.sum(axis=1, keepdims=True)
        # H is measured from the window's start, or the SD of a narrow posterior would lose
        # its digits to cancellation.
        offsets = window.hursts - window.hursts[0]
        mean = weights @ offsets
        found.mean[rows], found.sd[rows] = (
            mean + window.hursts[0],
            np.sqrt(weights @ offsets**2 - mean**2),
        )
        found.expected[:, rows] = np.sum(
            functions[:, rows] * (weights @ window.interpolation.T), axis=2
        )
        below, each, step = (
            weights.cumsum(axis=1) - weights,
            np.arange(rows.size),
            np.ptp(window.edges) / _N_CELLS,
        )
        for side, share in enumerate([(1 - level) / 2, (1 + level) / 2]):
            cell = np.count_nonzero(below < share, axis=1) - 1
            within = (share - below[each, cell]) / weights[each, cell]
            found.interval[rows, side] = (
                np.sin(np.pi / 2 * (window.edges[cell] + step * within)) ** 2
            )
        places = np.clip(
            (np.arcsin(np.sqrt(EDGES)) * 2 / np.pi - window.edges[0]) / step, 0, _N_CELLS
        )
        cells = np.minimum(places.astype(int), _N_CELLS - 1)
        found.masses[rows] = np.diff(
            below[:, cells] + weights[:, cells] * (places - cells)
        ).clip(0)
    return found


def on_cells(
    likelihood: np.ndarray, functions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut each row's posterior under a flat prior into cells, for mixing over H.

    Returns their probabilities and their H, as (rows, cells), and the ``functions`` there.
    """
    n_rows, middles = len(likelihood), slice(_CELLS_PER_MERGE // 2, None, _CELLS_PER_MERGE)
    found = np.full((2 + len(functions), n_rows, _N_CELLS // _CELLS_PER_MERGE), np.nan)
    usable = np.flatnonzero(np.isfinite(likelihood).all(axis=1))
    for rows, window, logs in _zoom(likelihood, usable, (1, 1)) if usable.size else ():
        weights = np.exp(logs).reshape(rows.size, -1, _CELLS_PER_MERGE).sum(axis=2)
        found[0, rows] = weights / weights.sum(axis=1, keepdims=True)
        found[1, rows] = window.hursts[middles]
        found[2:, rows] = functions[:, rows] @ window.interpolation[:, middles]
    return found[0], found[1], found[2:]
