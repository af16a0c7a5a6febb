"""The points and the line of a scaling plot: of one series, or the mean of a group."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._base.nesting import unchain
from .._base.results import Results
from .._base.rows import Rows, screen
from .._base.scaling import ScalingMethod
from .._base.series import run
from .._estimators import RescaledRange
from .._estimators._least_squares.climacogram import block_sum_variances
from .._input.batch import Batch
from .._input.read import trimmed
from .._numerics.covariance import effective_dof
from ..inference._intervals import after_steps


class Curve(NamedTuple):
    """The fields are those of ``ScalingDisplay``."""

    scales: np.ndarray
    fluctuations: np.ndarray
    used: np.ndarray
    slope: float
    intercept: float
    hurst: float
    quantity: str
    pox: np.ndarray | None = None
    expected: np.ndarray | None = None
    quartiles: np.ndarray | None = None


def _climacogram(fit: Any, noise: Rows) -> Curve:
    scales = np.arange(1, noise.n // fit.min_blocks + 1)
    variances = block_sum_variances(noise.summed.values, scales.size)[0]
    blocks, hurst = noise.n / scales, fit.hurst_
    # The sample SD of the block means underestimates the true SD, and more so with fewer
    # blocks.
    bias_factor = np.sqrt(effective_dof(blocks, hurst) / (blocks - 1))
    return Curve(
        scales=scales,
        fluctuations=noise.unit * np.sqrt(variances) / scales,
        used=np.ones(scales.size, dtype=bool),
        slope=hurst - 1,
        intercept=np.log(fit.sigma_),
        hurst=hurst,
        quantity="SD of the means",
        expected=fit.sigma_ * scales ** (hurst - 1) * bias_factor,
    )


def curves_of(worker: Any, batch: Batch, speaker: str) -> dict[int, Curve]:
    """Return the curve of each series that has an estimate, and warn about the others."""
    estimates = run(worker, batch, ["hurst"]).warn(batch, speaker)["hurst"]
    rows = np.flatnonzero(np.isfinite(estimates))
    return {
        k: _curve(worker, x) for k, x in zip(rows.tolist(), batch.series(rows), strict=True)
    }


def _curve(worker: Any, series: np.ndarray) -> Curve:
    steps, method = unchain(worker)
    series = after_steps(steps, trimmed(series), type(method).__name__)
    fit, batch = clone(method), Batch(series, ())
    fit._store(run(method, batch), batch)
    with np.errstate(all="ignore"):
        _, rows = next(screen(series[None], Results(1, {})))
        if not isinstance(method, ScalingMethod):
            return _climacogram(fit, rows.as_noise(method.signal))
        pox = fit._pox(rows) if isinstance(method, RescaledRange) else None
    points = fit.scales_, fit.fluctuations_, fit.used_scales_
    return Curve(*points, fit.slope_, fit.intercept_, fit.hurst_, fit._quantity, pox)


def mean_curve(curves: Sequence[Curve]) -> Curve:
    """Return the geometric mean and the quartiles, at the scales of the shortest series."""
    if len(curves) == 1:
        return curves[0]
    shortest = min(curves, key=lambda curve: curve.scales[-1])
    at, used = np.log(shortest.scales), shortest.used

    def logs(name: str) -> list[np.ndarray]:
        return [np.interp(at, np.log(c.scales), np.log(getattr(c, name))) for c in curves]

    with np.errstate(all="ignore"):
        mean = np.mean(logs("fluctuations"), axis=0)
        quartiles = np.quantile(logs("fluctuations"), [0.25, 0.75], axis=0)
    slope, intercept, hurst = np.mean([(c.slope, c.intercept, c.hurst) for c in curves], axis=0)
    return Curve(
        scales=shortest.scales,
        fluctuations=np.exp(mean),
        used=used,
        slope=slope,
        intercept=intercept,
        hurst=hurst,
        quantity=shortest.quantity,
        expected=None if shortest.expected is None else np.exp(np.mean(logs("expected"), 0)),
        quartiles=np.exp(quartiles),
    )
