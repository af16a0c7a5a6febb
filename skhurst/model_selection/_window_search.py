"""Cannon's experiment: which window sizes to leave out of the regression."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import joblib
import numpy as np
from scipy.stats import rankdata
from sklearn.base import clone

from .._base.estimator import HurstEstimator, squared_errors
from .._base.execution import gather, progress
from .._base.input import Batch
from .._base.parameters import (
    HURST,
    RANDOM_STATE,
    check_parameters,
    instance,
    integer,
    make_generator,
    number,
    parameter,
    sequence,
)
from .._base.results import Results
from .._base.rows import Rows, screen
from .._base.scaling import ScalingMethod
from .._estimators import ScaledWindowedVariance
from .._numerics.cache import TABLES
from .._selection._monte_carlo import check_simulation_size, fixed_seed, simulate

_MOST_BY_DEFAULT = 12
_COUNTS = sequence(integer(0))


def _estimates_by_candidate(candidates: list[ScalingMethod], block: np.ndarray) -> Results:
    """Measure each scaling curve once, and regress it once per candidate."""
    results = Results(len(block), {"hurst": np.full(len(candidates), np.nan)})
    method = candidates[0]
    for index, rows in screen(block, results):
        if rows.n < method._shortest_input() or rows.missing is not None:
            continue
        view, measured = method._view(rows), None
        scales = method._scales(view.n)
        for column, candidate in enumerate(candidates):
            used = candidate._used(view.n, scales)
            if not candidate._obstacle(view.n, scales, used):
                measured = method._measure(view, scales) if measured is None else measured
                results["hurst"][index, column] = candidate._regress(
                    measured, view.n, scales, used
                )[0]
        results["hurst"][index[rows.as_noise(method.signal).constant]] = np.nan
    return results


def _typical_length(batch: Batch) -> int:
    counts = [np.count_nonzero(~np.isnan(series)) for series in batch.series()]
    return max(int(np.quantile(counts, 0.5, method="higher")), 2)


def _labels(y: Any, batch: Batch) -> np.ndarray | None:
    """Return y if it holds one H per series; in a Pipeline it is often something else."""
    known = np.ravel(np.asarray(y))
    is_hurst = known.dtype.kind == "f" and known.size == len(batch)
    return known if is_hurst and np.all((known > 0) & (known < 1)) else None


@dataclass(repr=False, eq=False)
class WindowExclusionSearch(HurstEstimator):
    """Choose ``exclude_small`` and ``exclude_large`` for the length of your series.

    ``fit`` simulates series of known H at the (median) length of X, and picks the pair
    with the least mean squared error. Each scaling curve is computed once for all pairs.
    If y holds a known H in (0, 1) for each series, X itself is scored instead, as
    ``GridSearchCV`` would score it; any other y is ignored. ``predict`` uses the pair
    that ``fit`` chose or, with no fit, searches at each series' own length.

    Parameters
    ----------
    estimator : estimator, default=None
        A log-log method. None means ``ScaledWindowedVariance()``.
    exclude_small, exclude_large : sequence of int, default=None
        The counts to try. None means every count, up to 12, that leaves two sizes.
    hurst : sequence of float, default=(0.1, 0.2, …, 0.9)
        The values of H to simulate.
    noise : float, default=0.0
        The SD of white noise added to the unit noise, before any summing.
    n_simulations : int, default=200
        Series for each H.
    random_state : int, Generator, RandomState or None, default=0
        The seed, fixed by default so that results repeat.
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
    best_estimator_ : estimator
        A copy of ``estimator`` with that pair, fitted to X.
    cv_results_ : dict
        ``params``, ``param_exclude_small``, ``param_exclude_large``, ``mean_test_score``,
        ``std_test_score`` (over series) and ``rank_test_score``. A pair that leaves under
        two sizes scores -1.
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.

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

    estimator: ScalingMethod | None = parameter(
        None, instance(ScalingMethod, "a log-log method, such as DFA()"), positional=True
    )
    exclude_small: Sequence[int] | None = parameter(None, _COUNTS)
    exclude_large: Sequence[int] | None = parameter(None, _COUNTS)
    hurst: Sequence[float] = parameter(
        (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9), sequence(HURST)
    )
    noise: float = parameter(0.0, number(0, closed=True))
    n_simulations: int = parameter(200, integer(1))
    random_state: Any = parameter(0, RANDOM_STATE)

    @property
    def _method(self) -> ScalingMethod:
        return self.estimator or ScaledWindowedVariance()

    def _grid(self, n: int) -> list[dict[str, int]]:
        n_scales = self._method._scales(n).size if n >= self._method._shortest_input() else 0
        every = range(min(max(n_scales - 2, 0), _MOST_BY_DEFAULT) + 1)
        small, large = (
            every if c is None else c for c in (self.exclude_small, self.exclude_large)
        )
        # In GridSearchCV's order, so that ties fall the same way.
        return [
            {"exclude_large": int(j), "exclude_small": int(i)} for j, i in product(large, small)
        ]

    def _simulations(self, n: int) -> Iterator[tuple[Batch, Any]]:
        check_simulation_size("n_simulations", len(self.hurst) * self.n_simulations, n)
        rng, signal = make_generator(self.random_state), self._method.signal
        for hurst in progress(self.hurst, len(self.hurst), type(self).__name__, self.verbose):
            for piece in simulate(rng, hurst, self.n_simulations, n, signal, noise=self.noise):
                yield Batch(piece, piece.shape[:1]), hurst

    def _errors(self, n: int, trials: Iterable[tuple[Batch, Any]]) -> np.ndarray:
        """Return the squared errors, of shape (series, pairs of the grid)."""
        candidates = [replace(self._method, **pair) for pair in self._grid(n)]  # type: ignore[arg-type]
        kernel = partial(_estimates_by_candidate, candidates)
        blanks = {"hurst": np.full(len(candidates), np.nan)}
        return np.vstack(
            [
                squared_errors(gather(kernel, data, blanks, n_jobs=self.n_jobs)["hurst"], truth)
                for data, truth in trials
            ]
        )

    def _fit(self, X: Any, batch: Batch, y: Any = None) -> Results:
        check_parameters(self)
        method, n, known = (
            clone(self._method)._prepare(),
            _typical_length(batch),
            _labels(y, batch),
        )
        errors = self._errors(
            n, self._simulations(n) if known is None else [(batch, known[:, None])]
        )
        grid, scores = self._grid(n), -errors.mean(axis=0)
        self.cv_results_ = {
            "params": grid,
            **{f"param_{name}": np.array([pair[name] for pair in grid]) for name in grid[0]},
            "mean_test_score": scores,
            "std_test_score": errors.std(axis=0),
            "rank_test_score": rankdata(-scores, method="min"),
        }
        self.best_params_, self.best_score_ = grid[scores.argmax()], float(scores.max())
        self.best_estimator_ = method.set_params(**self.best_params_)
        results = method._fit(X, batch)
        self._remember_input(X, batch)
        self.hurst_, self.sigma_ = method.hurst_, method.sigma_
        return results

    def _prepare(self) -> Any:
        if hasattr(self, "best_estimator_"):
            return self.best_estimator_._prepare()
        super()._prepare()
        return replace(
            self,
            estimator=self._method._prepare(),
            random_state=fixed_seed(self.random_state),
            n_jobs=1,
            verbose=False,
        )

    def _for_signal(self, signal: str) -> HurstEstimator:
        worker = self._prepare()
        if isinstance(worker, ScalingMethod):
            return worker._for_signal(signal)
        return replace(worker, estimator=worker.estimator._for_signal(signal))

    def _estimate_rows(self, rows: Rows) -> Results:
        """Without a fit, search at these rows' own length."""
        best = TABLES.get(
            (joblib.hash(self), rows.n),
            lambda: self._errors(rows.n, self._simulations(rows.n)).mean(axis=0).argmin(),
        )
        return clone(self._method).set_params(**self._grid(rows.n)[best])._estimate_rows(rows)

    def _signals(self, results: Results) -> np.ndarray:
        return self._method._signals(results)

    def _note_doubts(self, rows: Rows, results: Results) -> None:
        self._method._note_doubts(rows, results)
