"""Monte Carlo tables of bias, SD and RMSE."""

from collections.abc import Callable, Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np

from .._base.execution import in_parallel, progress
from .._base.nesting import ESTIMATOR, prepare, unchain
from .._base.to_series import SeriesToSeries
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
from .._monte_carlo.processes import (
    MOST_POINTS_IN_A_CALL,
    Process,
    check_simulation_size,
    estimates_on,
    simulate,
)
from .._selection._auto import AutoHurst

_PROCESSES = {"fgn": Process("fgn"), "fbm": Process("fbm"), "farima": Process("fgn", "farima")}
_MOST_SETTINGS = 10**5
_PREDICTOR = Rule("an object with a predict method", lambda value: hasattr(value, "predict"))


def _listed(name: str, value: Any, rule: Rule) -> list[Any]:
    check(name, value, rule, sequence(rule, max_size=_MOST_SETTINGS))
    return [value] if rule.accepts(value) else list(value)


def distinct_names(estimators: list[Any]) -> list[str]:
    """Return the estimators as they print, numbered where that is alike."""
    names = [" ".join(repr(estimator).split()) for estimator in estimators]
    return [
        f"{name} #{names[: position + 1].count(name)}" if names.count(name) > 1 else name
        for position, name in enumerate(names)
    ]


def _predictor(estimator: Any, signal: str | None) -> Callable[[np.ndarray], np.ndarray]:
    """Return a quiet ``predict``, told the ``signal`` unless it is the estimator's to find."""
    steps = [step for _, step in getattr(estimator, "steps", ())][:-1]
    if not ESTIMATOR.accepts(estimator) or not all(
        isinstance(s, SeriesToSeries) for s in steps
    ):
        return estimator.predict
    worker = prepare(estimator)
    if not isinstance(unchain(worker)[1], AutoHurst):
        worker = prepare(worker, signal)
    return lambda piece: estimates_on(worker, [piece])


def _summary(estimates: np.ndarray, hurst: float) -> dict[str, Any]:
    found = estimates[np.isfinite(estimates)]
    errors = found - hurst if found.size else np.array([np.nan])
    return {
        "mean": hurst + errors.mean(),
        "bias": errors.mean(),
        "sd": errors.std(ddof=1) if errors.size > 1 else np.nan,
        "rmse": np.sqrt(np.mean(errors**2)),
        "n_undefined": estimates.size - found.size,
    }


def _evaluate_cell(
    estimators: Mapping[str, Any],
    cell: dict[str, Any],
    n_series: int,
    seed: list[int],
    match_signal: bool,
) -> list[dict[str, Any]]:
    process, rng = _PROCESSES[cell["process"]], np.random.default_rng(seed)
    predictors = {
        name: _predictor(estimator, process.signal if match_signal else None)
        for name, estimator in estimators.items()
    }
    pieces = simulate(
        rng, process, cell["hurst"], n_series, cell["n_timepoints"], cell["noise"]
    )
    estimates = np.hstack(
        [[predict(piece) for predict in predictors.values()] for piece in pieces]
    )
    return [
        {"estimator": name, **cell, **_summary(found, cell["hurst"])}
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
        Series for each combination.
    match_signal : bool, default=True
        Tell skhurst's estimators, other than ``AutoHurst``, the kind of signal. False
        leaves them as they are, to see what the wrong kind does.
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
        with no estimate, which the other columns leave out.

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
        (estimators, cell, n_series, [seed, i], match_signal) for i, cell in enumerate(cells)
    )
    parts = in_parallel(_evaluate_cell, calls, n_jobs)
    records = [
        r for part in progress(parts, len(cells), "evaluate_estimators", verbose) for r in part
    ]
    return {column: np.array([record[column] for record in records]) for column in records[0]}
