"""Monte Carlo tables of bias, SD and RMSE."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from math import prod
from typing import Any

import numpy as np

from .._auto.auto_hurst import AutoHurst
from .._base.execution import gather, in_parallel
from .._base.extras import progress
from .._base.nesting import ESTIMATOR, prepare, unchain
from .._base.series import read, run, screen_and_estimate
from .._base.simulation.processes import (
    MOST_POINTS_IN_A_CALL,
    Process,
    check_simulation_size,
    simulate,
)
from .._base.transformers.to_series import SeriesToSeries
from .._input.batch import Batch
from .._input.parameters import (
    BOOLEAN,
    HURST,
    N_JOBS,
    VERBOSE,
    Rule,
    check,
    either,
    fixed_seed,
    integer,
    number,
    sequence,
)

_PROCESSES = {"fgn": Process("fgn"), "fbm": Process("fbm"), "farima": Process("fgn", "farima")}
_MOST_SETTINGS = 10**5
_PREDICTOR = Rule("an object with a predict method", lambda value: hasattr(value, "predict"))


def _listed(name: str, value: Any, rule: Rule) -> list[Any]:
    check(name, value, rule, sequence(rule, max_size=_MOST_SETTINGS))
    return [value] if rule.accepts(value) else list(value)


def distinct_names(estimators: list[Any]) -> list[str]:
    """Return the estimators as they print, with a number added to duplicates."""
    names = [" ".join(repr(estimator).split()) for estimator in estimators]
    return [
        f"{name} #{names[: position + 1].count(name)}" if names.count(name) > 1 else name
        for position, name in enumerate(names)
    ]


def _simulated_results(worker: Any, names: list[str], piece: np.ndarray) -> list[np.ndarray]:
    """Return the named results of each row, with no warnings and no pooling of rows."""
    results = gather(partial(screen_and_estimate, worker), Batch(piece, piece.shape[:1]), names)
    return [results[name] for name in names]


def _sigma_after_steps(estimator: Any, piece: np.ndarray) -> np.ndarray:
    """Return the σ of a Pipeline's last step, or NaN if that is not one of skhurst's."""
    if not ESTIMATOR.accepts(estimator):
        return np.full(len(piece), np.nan)
    while hasattr(estimator, "steps"):
        *steps, estimator = (step for _, step in estimator.steps)
        for step in steps:
            if step not in (None, "passthrough"):
                piece = step.transform(piece)
    worker = prepare(estimator)
    return run(worker, read(worker, piece), ["sigma"])["sigma"]


def _predictor(
    estimator: Any, signal: str | None, score_sigma: bool
) -> Callable[[np.ndarray], list[np.ndarray]]:
    """Return a function that gives the H of each row, and then its σ if that is scored.

    The estimator is set to ``signal``, unless it is an AutoHurst, which finds the kind itself.
    """
    steps = [step for _, step in getattr(estimator, "steps", ())][:-1]
    if not ESTIMATOR.accepts(estimator) or not all(
        isinstance(s, SeriesToSeries) for s in steps
    ):
        # Objects from other libraries may have been fitted, so they are used unchanged.
        if score_sigma:
            return lambda rows: [estimator.predict(rows), _sigma_after_steps(estimator, rows)]
        return lambda rows: [estimator.predict(rows)]
    worker = prepare(estimator)
    if not isinstance(unchain(worker)[1], AutoHurst):
        worker = prepare(worker, signal)
    return partial(_simulated_results, worker, ["hurst", "sigma"] if score_sigma else ["hurst"])


def _accuracy(estimates: np.ndarray, truth: float, prefix: str = "") -> dict[str, Any]:
    found = estimates[np.isfinite(estimates)]
    errors = found - truth if found.size else np.array([np.nan])
    return {
        f"{prefix}mean": truth + errors.mean(),
        f"{prefix}bias": errors.mean(),
        f"{prefix}sd": errors.std(ddof=1) if errors.size > 1 else np.nan,
        f"{prefix}rmse": np.sqrt(np.mean(errors**2)),
    }


def _summary(
    cell: dict[str, Any], hurst: np.ndarray, sigma: np.ndarray | None = None
) -> dict[str, Any]:
    columns = _accuracy(hurst, cell["hurst"])
    columns["n_undefined"] = hurst.size - int(np.isfinite(hurst).sum())
    if sigma is not None:
        # The process has unit variance, and the white noise is independent of it.
        columns |= _accuracy(sigma, np.hypot(1, cell["noise"]), "sigma_")
    return columns


def _evaluate_cell(
    estimators: Mapping[str, Any],
    cell: dict[str, Any],
    n_series: int,
    seed: list[int],
    match_signal: bool,
    score_sigma: bool,
) -> list[dict[str, Any]]:
    process, rng = _PROCESSES[cell["process"]], np.random.default_rng(seed)
    predictors = {
        name: _predictor(estimator, process.signal if match_signal else None, score_sigma)
        for name, estimator in estimators.items()
    }
    pieces = simulate(
        rng, process, cell["hurst"], n_series, cell["n_timepoints"], cell["noise"]
    )
    # The axes are the estimator, the quantity (H, then σ) and the series.
    estimates = np.concatenate(
        [[predict(piece) for predict in predictors.values()] for piece in pieces], axis=2
    )
    return [
        {"estimator": name, **cell, **_summary(cell, *found)}
        for name, found in zip(predictors, estimates, strict=True)
    ]


def evaluate_estimators(
    estimators: Any,
    *,
    n_timepoints: Any = 1024,
    hurst: Any = (0.1, 0.3, 0.5, 0.7, 0.9),
    process: Any = "fgn",
    noise: Any = 0.0,
    n_series: int = 200,
    match_signal: bool = True,
    score_sigma: bool = False,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> dict[str, np.ndarray]:
    """Measure the bias, SD and RMSE of estimators on simulated series.

    Every combination of the settings is simulated once, and all estimators see the same
    series. ``rmse² = bias² + sd²``, up to the divisor of the SD.

    Parameters
    ----------
    estimators : estimator, list or dict of estimators
        Anything whose ``predict`` gives H, such as a ``Pipeline``. A dict names them.
    n_timepoints : int or sequence of int, default=1024
        The lengths.
    hurst : float or sequence of float, default=(0.1, 0.3, 0.5, 0.7, 0.9)
        The true values of H.
    process : {"fgn", "fbm", "farima"} or a sequence of them, default="fgn"
        The processes.
    noise : float or sequence of float, default=0.0
        The SD of white noise added to the unit noise, before any summing.
    n_series : int, default=200
        The number of series for each combination.
    match_signal : bool, default=True
        Set skhurst's estimators, other than ``AutoHurst``, to the simulated kind of signal.
        False leaves them as they are, to show the effect of assuming the wrong kind.
    score_sigma : bool, default=False
        Also score σ. Its true value is the SD of the simulated noise, or of a path's
        increments, with the white noise included: ``sqrt(1 + noise²)``. A model that
        separates white noise, or a step that changes the scale, estimates another value,
        so read its sigma_mean rather than its sigma_bias. A ``Pipeline`` gives the σ of
        its last step, and a predictor from another library gives NaN.
    random_state : int, Generator or RandomState, default=None
        The seed.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    table : dict of ndarray
        Columns for ``pandas.DataFrame`` or ``polars.DataFrame``: estimator, process,
        n_timepoints, noise, hurst, mean, bias, sd, rmse, and n_undefined, the series
        with no estimate, which the other columns leave out. ``score_sigma`` appends
        sigma_mean, sigma_bias, sigma_sd and sigma_rmse.

    References
    ----------
    Taqqu, Teverovsky and Willinger (1995), Fractals 3, 785-798.

    Examples
    --------
    >>> from skhurst import DFA, Whittle
    >>> from skhurst.model_selection import evaluate_estimators
    >>> table = evaluate_estimators([Whittle(), DFA()], hurst=0.7, random_state=0)
    >>> print(table["estimator"], table["mean"].round(1))
    ['Whittle()' 'DFA()'] [0.7 0.7]
    >>> table = evaluate_estimators(DFA(), hurst=0.7, score_sigma=True, random_state=0)
    >>> print(table["sigma_mean"].round(1))
    [1.]
    """
    if isinstance(estimators, Mapping):
        _listed("estimators", list(estimators.values()), _PREDICTOR)
    else:
        listed = (
            [estimators]
            if hasattr(estimators, "predict")
            else _listed("estimators", estimators, _PREDICTOR)
        )
        estimators = dict(zip(distinct_names(listed), listed, strict=True))
    axes = {
        "process": _listed("process", process, either(*_PROCESSES)),
        "n_timepoints": _listed("n_timepoints", n_timepoints, integer(2)),
        "noise": _listed("noise", noise, number(0, closed=True)),
        "hurst": _listed("hurst", hurst, HURST),
    }
    check("n_series", n_series, integer(1))
    check("match_signal", match_signal, BOOLEAN)
    check("score_sigma", score_sigma, BOOLEAN)
    check("n_jobs", n_jobs, None, N_JOBS)
    check("verbose", verbose, VERBOSE)
    seed = fixed_seed(random_state)
    n_cells = prod(map(len, axes.values()))
    cure = "Lower n_series, or pass fewer or smaller settings"
    check_simulation_size(n_series, max(axes["n_timepoints"]), cure)
    points = n_cells * int(n_series) * np.mean(axes["n_timepoints"])
    if n_cells > _MOST_SETTINGS or points > MOST_POINTS_IN_A_CALL:
        raise ValueError(
            f"This would simulate {points:.1e} points for {n_cells:,} settings; the limits are "
            f"{MOST_POINTS_IN_A_CALL:.1e} and {_MOST_SETTINGS:,}. {cure}."
        )
    cells = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    calls = (
        (estimators, cell, n_series, [seed, i], match_signal, score_sigma)
        for i, cell in enumerate(cells)
    )
    parts = in_parallel(_evaluate_cell, calls, n_jobs)
    records = [
        r for part in progress(parts, len(cells), "evaluate_estimators", verbose) for r in part
    ]
    return {column: np.array([record[column] for record in records]) for column in records[0]}
