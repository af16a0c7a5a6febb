"""Local Whittle likelihoods without bounds on d: plain, with level shifts, and Qu's score."""

import numpy as np

from ..cache import cached
from .condensed import Bands
from .scoring import Fit, descend
from .whittle import profile_cost

_MAX_NEWTON_STEPS = 40
# One Newton step changes d by at most this much.
_MAX_STEP = 0.5
# The lower and upper bounds of (d, log(1 + θ)). d stays below 1, where the power law would
# equal the spectrum of the level shifts.
_BOUNDS = np.array([-1.0, 0.0]), np.array([0.999, np.log1p(1e4)])
# Qu's statistic ignores the partial sums that end within this share of the lowest frequencies.
_TRIM = 0.05
# With more frequencies than this, Qu's statistic has practically its limiting distribution.
_MAX_SIMULATED_FREQUENCIES = 1000
# The number of simulated statistics in the null distribution.
_N_DRAWS = 4999


def fit_power_law(power: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Return the d for which λ^-2d fits each row best, given log λ."""
    logs, d, rows = logs - logs.mean(), np.zeros(len(power)), np.arange(len(power))
    for _ in range(_MAX_NEWTON_STEPS):
        weights = power[rows] * np.exp(2 * d[rows, None] * logs)
        total, first, second = np.vander(logs, 3, increasing=True).T @ weights.T
        step = first / total / (2 * (second / total - (first / total) ** 2))
        d[rows] -= np.clip(step, -_MAX_STEP, _MAX_STEP)
        if not (rows := rows[np.abs(step) > 1e-6]).size:
            break
    return d


def local_stderr(m: int) -> float:
    """Return the standard error of d from the Fisher information in m frequencies.

    It tends to 1 / (2 √m).
    """
    return float(0.5 / np.sqrt(m * np.log(np.arange(1, m + 1)).var()))


def fit_with_shifts(weights: np.ndarray, bands: Bands) -> Fit:
    """Fit Hou and Perron's ``λ^-2d + θ λ^-2 / n`` to condensed periodograms."""
    logs, shifts = np.log(bands.frequencies), bands.frequencies**-2 / bands.n

    def spectra(parameters: np.ndarray, _: object) -> tuple[np.ndarray, np.ndarray]:
        memory, theta = np.exp(-2 * parameters[:, :1] * logs), np.expm1(parameters[:, 1:])
        total = memory + theta * shifts
        return total, np.array([-2 * logs * memory, (1 + theta) * shifts]) / total

    axes = np.linspace(-0.9, 0.9, 19), np.linspace(0, _BOUNDS[1][1], 12)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    table = spectra(grid, None)[0].T
    start = grid[profile_cost(weights, bands, 1 / table, np.log(table)).argmin(axis=1)]
    return descend(spectra, start, _BOUNDS, weights, bands.counts, 1e-9)


def qu_statistic(power: np.ndarray) -> np.ndarray:
    """Return the largest partial sum of the local Whittle score, past the lowest 5%."""
    m = power.shape[1]
    logs = np.log(np.arange(1, m + 1))
    logs -= logs.mean()
    ratios = power * np.exp(2 * fit_power_law(power, logs)[:, None] * logs)
    sums = np.cumsum(logs * (ratios / ratios.mean(axis=1, keepdims=True) - 1), axis=1)
    return np.abs(sums[:, max(round(_TRIM * m), 1) - 1 :]).max(axis=1) / np.sqrt(logs @ logs)


@cached
def _qu_null(m: int) -> np.ndarray:
    """Simulate the null distribution from white noise, as the statistic is invariant to d."""
    return np.sort(qu_statistic(np.random.default_rng(0).exponential(size=(_N_DRAWS, m))))


def qu_pvalue(statistic: np.ndarray, m: int) -> np.ndarray:
    below = np.searchsorted(_qu_null(min(m, _MAX_SIMULATED_FREQUENCIES)), statistic)
    return np.where(np.isnan(statistic), np.nan, 1 - below / (_N_DRAWS + 1))
