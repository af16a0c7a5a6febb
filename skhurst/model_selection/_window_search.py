"""Choose the window sizes to leave out of the regression, as Cannon et al. (1997) did."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import joblib
import numpy as np
from scipy.stats import rankdata
from sklearn.base import clone

from .._base.declaration import Nested, declare, nested, parameter, warn_if_set
from .._base.doubts import NARROW_SCALES
from .._base.estimator import HurstEstimator, squared_errors
from .._base.execution import gather
from .._base.extras import progress
from .._base.nesting import (
    ending_in,
    prepare,
    reword_for_wrapper,
    split,
    through,
    unchain,
    with_settings,
)
from .._base.per_series import analyse_chunk
from .._base.results import Results
from .._base.rows import Rows
from .._base.scaling import ScalingMethod
from .._base.series import run
from .._base.simulation.processes import Process, check_simulation_size, simulate
from .._estimators import ScaledWindowedVariance
from .._input.batch import Batch
from .._input.parameters import BOOLEAN, HURST, RANDOM_STATE, integer, number, sequence
from .._input.warn import warn
from .._numerics.cache import TABLES
from ..exceptions import DoubtfulEstimateWarning

# By default, the search leaves out at most this many sizes at each end.
_MOST_EXCLUDED_BY_DEFAULT = 12
_COUNTS = sequence(integer(0), max_size=100)
_LOG_LOG = ending_in(ScalingMethod, "a log-log method, such as DFA()")
# No log-log method has so large an RMSE on a series long enough to search, so a larger one
# suggests that y is not the true H.
_IMPLAUSIBLE_RMSE = 0.2

Pair = dict[str, int]


def _estimates_by_pair(worker: Any, grid: list[Pair], chunk: np.ndarray) -> Results:
    steps, method = unchain(worker)
    pairs = [(pair["exclude_small"], pair["exclude_large"]) for pair in grid]

    def estimate(rows: Rows, results: Results, starts: np.ndarray) -> None:
        for chosen, seen in through(steps, rows, Results(len(rows), {})):
            results["hurst"][chosen] = method._by_exclusion(seen, pairs)

    return analyse_chunk(estimate, {"hurst": np.full(len(grid), np.nan)}, chunk)


def _drop_narrow_scales_note(results: Results) -> Results:
    """Drop the doubt about narrow scales, as the search has found these scales the best."""
    results.notes = {
        note: rows for note, rows in results.notes.items() if NARROW_SCALES not in note.text
    }
    return results


def _typical_length(batch: Batch) -> int:
    counts = [np.count_nonzero(~np.isnan(series)) for series in batch.series()]
    return max(int(np.quantile(counts, 0.5, method="higher")), 2)


def _labels(y: Any, batch: Batch) -> np.ndarray | None:
    """Return y if it holds one H per series; in a Pipeline it is often something else."""
    known = np.ravel(np.asarray(y))
    is_hurst = known.dtype.kind == "f" and known.size == len(batch)
    return known if is_hurst and np.all((known > 0) & (known < 1)) else None


@declare
class WindowExclusionSearch(HurstEstimator):
    """Choose ``exclude_small`` and ``exclude_large`` for the length of your series.

    ``fit`` simulates series of known H at the (median) length of X, and picks the pair
    with the least mean squared error. Each scaling curve is computed once for all pairs.
    Given the known H of each series as y, it scores X itself instead, as ``GridSearchCV``
    would. ``predict`` uses the pair that ``fit`` chose or, with no fit, searches at each
    series' own length.

    Parameters
    ----------
    estimator : estimator or Pipeline, default=None
        A log-log method. None means ``ScaledWindowedVariance()``.
    exclude_small, exclude_large : sequence of int, default=None
        The counts to try. None means every count, up to 12, that leaves two sizes.
    hurst : sequence of float, default=(0.1, 0.2, …, 0.9)
        The values of H to simulate.
    use_y : bool or "auto", default="auto"
        Whether y is the known H. "auto" takes it to be if it holds a number in (0, 1) for
        each series. It then warns in ``fit_transform``, which a Pipeline calls, or if y is far
        from the estimates.
    noise : float, default=0.0
        The SD of white noise added to the unit noise, before any summing.
    n_simulations : int, default=200
        The number of series to simulate for each H.
    random_state : int, Generator, RandomState or None, default=0
        The seed, fixed by default so that results repeat.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    best_params_ : dict
        The best pair.
    best_score_ : float
        Minus its mean squared error.
    used_y_ : bool
        Whether X was scored against y, rather than simulations.
    best_estimator_ : estimator
        A copy of ``estimator`` with that pair, fitted to X.
    cv_results_ : dict
        ``params``, ``param_exclude_small``, ``param_exclude_large``, ``mean_test_score``,
        ``std_test_score`` (over series) and ``rank_test_score``. A pair that leaves under
        two sizes scores -1.
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
    signal_, alpha_ : str, float or ndarray
        The kind of signal, and α: H for a noise, H + 1 for a path.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from skhurst import ScaledWindowedVariance
    >>> from skhurst.datasets import make_fbm
    >>> from skhurst.model_selection import WindowExclusionSearch
    >>> path = make_fbm(hurst=0.7, random_state=0)[0]
    >>> sorted(WindowExclusionSearch(ScaledWindowedVariance()).fit(path).best_params_)
    ['exclude_large', 'exclude_small']
    """

    estimator: Nested = nested(_LOG_LOG, ScaledWindowedVariance, default=None, kw_only=False)
    exclude_small: Sequence[int] | None = parameter(None, _COUNTS)
    exclude_large: Sequence[int] | None = parameter(None, _COUNTS)
    hurst: Sequence[float] = parameter(
        (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9), sequence(HURST)
    )
    use_y: bool | str = parameter("auto", BOOLEAN)
    noise: float = parameter(0.0, number(0, closed=True))
    n_simulations: int = parameter(200, integer(1))
    random_state: Any = parameter(0, RANDOM_STATE)

    def _check(self) -> None:
        for name in ("exclude_small", "exclude_large"):
            warn_if_set(unchain(self.estimator)[1], name, "outside the search, which sets it")

    def _grid(self, n: int) -> list[Pair]:
        n_scales = unchain(self.estimator)[1]._n_scales(n)
        every = range(min(max(n_scales - 2, 0), _MOST_EXCLUDED_BY_DEFAULT) + 1)
        small, large = (
            every if c is None else c for c in (self.exclude_small, self.exclude_large)
        )
        # The order is that of GridSearchCV, so that ties are broken in the same way.
        return [
            {"exclude_large": int(j), "exclude_small": int(i)} for j, i in product(large, small)
        ]

    def _simulations(self, n: int) -> Iterator[tuple[Batch, Any]]:
        check_simulation_size(len(self.hurst) * self.n_simulations, n, "Lower n_simulations")
        rng = np.random.default_rng(self.random_state)
        process = Process(unchain(self.estimator)[1].signal)
        for hurst in progress(self.hurst, len(self.hurst), type(self).__name__, self.verbose):
            for piece in simulate(rng, process, hurst, self.n_simulations, n, self.noise):
                yield Batch(piece, piece.shape[:1]), hurst

    def _errors(self, n: int, labelled: tuple[Batch, Any] | None = None) -> np.ndarray:
        """Return the mean and the SD of the squared errors, for each pair of the grid."""
        trials: Iterable[tuple[Batch, Any]] = [labelled] if labelled else self._simulations(n)
        worker = self.estimator if labelled else split(self.estimator)[1]
        kernel, sums, count = partial(_estimates_by_pair, worker, self._grid(n)), 0.0, 0
        for batch, truth in trials:
            found = gather(kernel, batch, ["hurst"], replace(self, verbose=False))
            errors = squared_errors(found["hurst"], truth)
            sums, count = sums + np.sum([errors, errors**2], axis=1), count + len(errors)
        mean, squares = np.divide(sums, count)
        return np.array([mean, np.sqrt(np.maximum(squares - mean**2, 0))])

    def _known(self, y: Any, batch: Batch) -> np.ndarray | None:
        known = _labels(y, batch) if self.use_y else None
        if known is None and self.use_y and self.use_y != "auto":
            raise ValueError("With use_y=True, y must hold an H in (0, 1) for each series.")
        if known is not None:
            for name in ("hurst", "noise", "n_simulations")[: 2 if self.use_y == "auto" else 3]:
                warn_if_set(self, name, "for simulations, which y replaces unless use_y=False")
        return known

    def _fit(self, worker: Any, batch: Batch, y: Any) -> Results:
        n, known = _typical_length(batch), self._known(y, batch)
        errors, spread = worker._errors(n, None if known is None else (batch, known[:, None]))
        grid = worker._grid(n)
        self.cv_results_ = {
            "params": grid,
            **{f"param_{name}": np.array([pair[name] for pair in grid]) for name in grid[0]},
            "mean_test_score": -errors,
            "std_test_score": spread,
            "rank_test_score": rankdata(errors, method="min"),
        }
        self.best_params_, self.best_score_ = grid[errors.argmin()], -float(errors.min())
        self.used_y_ = known is not None
        self.best_estimator_ = clone(
            ScaledWindowedVariance() if self.estimator is None else self.estimator
        )
        *_, method = (
            self.best_estimator_
            if hasattr(self.best_estimator_, "steps")
            else [self.best_estimator_]
        )
        method.set_params(**self.best_params_)
        results = _drop_narrow_scales_note(run(prepare(self.best_estimator_), batch))
        reword_for_wrapper(worker.estimator, results).warn(batch, type(self).__name__)
        method._store(results, batch)
        self._store(results.only(self._blank(0).blanks), batch)
        if errors.min() > _IMPLAUSIBLE_RMSE**2:
            self._warn_if_y_was_guessed()
        return results

    def _warn_if_y_was_guessed(self) -> None:
        if self.used_y_ and self.use_y == "auto":
            warn(
                "WindowExclusionSearch took y for the true H of each series, as it lies in "
                "(0, 1). If it is another target, pass use_y=False; if it is H, use_y=True.",
                DoubtfulEstimateWarning,
            )

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Search, and return the estimates of the best pair as :meth:`transform` would.

        Parameters
        ----------
        X : array-like
            Series in any form that :meth:`fit` takes.
        y : array-like, default=None
            See ``use_y``.

        Returns
        -------
        table : ndarray of shape (n_cases, n_columns)
            H and σ.
        """
        table = super().fit_transform(X, y)
        if -self.best_score_ <= _IMPLAUSIBLE_RMSE**2:  # otherwise ``_fit`` has warned
            self._warn_if_y_was_guessed()
        return table

    def set_params(self, **params: Any) -> "WindowExclusionSearch":
        """Set parameters, and discard the results of a search that they invalidate.

        Parameters
        ----------
        **params
            Such as ``estimator=DFA()``.

        Returns
        -------
        self : object
            The estimator.
        """
        if params.keys() - {"n_jobs", "verbose"}:
            for name in ("best_params_", "best_score_", "best_estimator_", "cv_results_"):
                self.__dict__.pop(name, None)
        return super().set_params(**params)

    def _with_best_pair(self, n: int) -> Any:
        """Return the estimator with the fitted exclusions, or if unfitted the best for n."""
        if (pair := getattr(self, "best_params_", None)) is None:
            quiet = replace(self, n_jobs=1, verbose=False)
            key = joblib.hash(quiet), n
            pair = self._grid(n)[TABLES.get(key, lambda: quiet._errors(n)[0].argmin())]
        return with_settings(self.estimator, **pair)

    def _scale_span(self, n: int) -> tuple[float, float]:
        return self._with_best_pair(n)._scale_span(n)

    def _to_simulate(self, n: int) -> HurstEstimator:
        return self._with_best_pair(n)._to_simulate(n)

    def _estimate(self, rows: Rows) -> Results:
        return _drop_narrow_scales_note(self._with_best_pair(rows.n)._estimate(rows))

    def _doubt(self, rows: Rows, results: Results) -> None:
        self.estimator._doubt(rows, results)
        reword_for_wrapper(self.estimator, results)
