"""The standard error of α for any estimator: its own if that is reliable, or else simulated."""

from typing import Any

import joblib
import numpy as np

from .._base.nesting import split, unchain
from .._base.results import Results
from .._base.series import run
from .._base.simulation.processes import Process, fitted_process, simulate
from .._input.batch import Batch
from .._input.read import trimmed
from .._numerics.bounds import within_edges
from .._numerics.cache import TABLES
from .._numerics.intervals import errors_of

# The SD of this many simulated estimates has a relative error of 2%.
_MOST_SERIES = 1000
# Fewer series are simulated if they are long, to stay within this many points in all.
_MOST_POINTS = 2**23
# At least this many are simulated, however long they are.
_FEWEST_SERIES = 200
# The SD changes slowly with H, so H is rounded to this, and many series share a simulation.
_HURST_STEP = 0.05


def n_to_simulate(n: int) -> int:
    return min(max(_MOST_POINTS // n, _FEWEST_SERIES), _MOST_SERIES)


def own_errors(worker: Any, results: Results) -> np.ndarray | None:
    """Return the errors below and above each α, as (rows, 2), if the estimator has any.

    An interval that averages over competing models is always used. A ``stderr`` is used only if
    the series is long enough for it to be reliable.
    """
    if "alpha_interval" in results:
        return errors_of(results["alpha"], results["alpha_interval"])
    holds_from = unchain(worker)[1]._stderr_holds_from
    if "stderr" in results and results["n_points"][:, 0].max() >= holds_from:
        return results["stderr"][:, None].repeat(2, axis=1)
    return None


def simulated_results(
    worker: Any, process: Process, hurst: float, n: int, rng: np.random.Generator
) -> Results:
    """Return α and any errors of the estimator on simulated series, without warnings."""
    count, simulated = n_to_simulate(n), split(worker)[1]._to_simulate(n)
    blanks = simulated._blank(0).blanks
    names = blanks.keys() & {"alpha", "alpha_interval", "stderr", "n_points"}
    results, done = Results(count, {name: blanks[name] for name in names}), 0
    for piece in simulate(rng, process, hurst, count, n):
        part = run(simulated, Batch(piece, piece.shape[:1]), names)
        results.insert(done + np.arange(len(piece)), part)
        done += len(piece)
    return results


def simulated_moments(
    worker: Any, batch: Batch, fitted: Results, alpha: float
) -> tuple[float, float]:
    """Return the mean and SD of the estimates on simulated series with this α.

    The simulated series otherwise resemble the fitted one.
    """
    n, missing = int(fitted["n_points"][0, 1]), np.isnan(trimmed(next(batch.series())))
    has_gaps = missing.any() and missing.size == n
    process = fitted_process(fitted.values, missing[None] if has_gaps else None, 0)
    # A method that was given signal="fgn" can still return the α of a path.
    if (is_path := alpha > 1) and process.signal == "fgn":
        process = process._replace(family="averaged")
    process = process._replace(signal="fbm" if is_path else "fgn")
    hurst = float(within_edges(np.round((alpha - is_path) / _HURST_STEP) * _HURST_STEP))

    def build() -> np.ndarray:
        found = simulated_results(worker, process, hurst, n, np.random.default_rng(0))["alpha"]
        return np.array([np.nanmean(found), np.nanstd(found, ddof=1)])

    key = joblib.hash((split(worker)[1]._to_simulate(n), process, hurst, n))
    return tuple(TABLES.get((simulated_moments, key), build))
