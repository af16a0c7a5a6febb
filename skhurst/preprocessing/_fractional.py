"""Fractional differencing, which can make a series stationary and keep some of its memory."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
from scipy.special import ndtri
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from .._base.declaration import declare, parameter
from .._base.execution import gather
from .._base.results import Results
from .._base.rows import trim
from .._base.series import screen_and_estimate
from .._base.transformers.causal import CausalTransformer
from .._base.transformers.to_series import SeriesToSeries
from .._estimators import ExactLocalWhittle
from .._input.batch import Batch
from .._input.containers import has_string_columns
from .._input.labels import series_labels
from .._input.parameters import number
from .._numerics.fractional import LARGEST_ORDER, fractional_difference, weight_of_mean
from ..exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning

# With d="stationary", the output has a d below 1/2 with this confidence.
_CONFIDENCE = 0.95
# The user is warned if the level is further from a series than this many times its range. The
# output then starts with a jump that is larger than the variation of the series.
_MAX_LEVEL_DISTANCE = 2


@declare
class FractionalDifference(CausalTransformer):
    """Apply ``(1 - B)^d``, with d and a level that ``fit`` learns across the cases.

    ``y[t] = Σ w[k] (x[t - k] - mean)``, with ``w[0] = 1`` and ``w[k] = w[k-1] (k-1-d) / k``.
    The sum runs back to the first point, so y[t] depends on nothing later, and the first few
    dozen points are a warm-up, unless they continue the data of ``fit``. From a missing
    point on, the result is NaN, and d cannot be learned from a series that has one;
    ``FillGaps`` in front solves both, but looks ahead.

    One series has its own d and level, and so has each column with ``time_axis=0``. Otherwise
    the rows are cases, and each channel takes their median d and their mean level. In a
    Pipeline given to another skhurst estimator, each series is fitted by itself, and a path
    starts from its first value whatever d is.

    Parameters
    ----------
    d : float, "stationary" or "whiten", default="stationary"
        The order. "whiten" is the estimate of :class:`~skhurst.ExactLocalWhittle`, which
        removes the memory. "stationary" is the smallest order of 0 or more that brings that
        estimate under 1/2 with 95% confidence. With a number, ``transform`` also works before
        any fit, and then takes the level as 0.
    history : "auto" or bool, default="auto"
        Whether new data continue those given to ``fit``, and so get the values that the whole
        series would give them. "auto" means that their time labels follow on.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    d_ : float or ndarray
        The order: one, or one for each column or channel.
    mean_ : float or ndarray
        The level, which is the training mean. If d is learned and the series is not stationary,
        it is the first value instead. So with a numeric d, as in R's ``diffseries``, a path's
        result starts with a jump.

    References
    ----------
    Hosking (1981), Biometrika 68, 165-176.

    Examples
    --------
    >>> from skhurst.datasets import make_fbm
    >>> from skhurst.preprocessing import FractionalDifference
    >>> FractionalDifference(d=0.5).transform([1, 0, 0]).round(3)
    array([ 1.   , -0.5  , -0.125])
    >>> walks = make_fbm(50, 2000, hurst=0.5, random_state=0)
    >>> round(FractionalDifference().fit(walks).d_, 1)
    0.6
    """

    d: float | str = parameter("stationary", "whiten", number(-LARGEST_ORDER, LARGEST_ORDER))

    _takes_infinity = True
    _keeps_units = False

    def _learn(self, chunk: np.ndarray) -> Results:
        """Return the order and the level that each row would have by itself."""
        results = Results(len(chunk), {"d": np.nan, "mean": np.nan})
        for rows, _, values in trim(
            np.where(np.isinf(chunk), np.nan, chunk), Results(len(chunk), {})
        ):
            mean, order = np.nanmean(values, axis=1), self.d
            if isinstance(self.d, str):
                found = screen_and_estimate(ExactLocalWhittle(), values)
                order = found["d"] - (self.d == "stationary") * (
                    0.5 - ndtri(_CONFIDENCE) * found["stderr"]
                )
                order = order if self.d == "whiten" else np.maximum(order, 0)
                mean = _level(values, mean, found["d"])
                results.insert(rows, found.only([]))
            results["d"][rows], results["mean"][rows] = order, mean
        return results

    def _analyse(self, worker: Any, batch: Batch) -> Results:
        found = gather(worker._learn, batch, owner=self).warn(batch, type(self).__name__)
        shape = _shape_of_d(batch)
        d, mean = (
            np.ma.masked_invalid(found[name].reshape(-1, *shape)) for name in ("d", "mean")
        )
        known = (
            np.ma.median(d, axis=0)
            if isinstance(self.d, str)
            else np.full(shape, float(self.d))
        )
        with np.errstate(all="ignore"):
            learned: list[Any] = [
                np.ma.filled(np.ma.array(v, float), np.nan) for v in (known, mean.mean(axis=0))
            ]
        self.d_, self.mean_ = (value if shape else float(value) for value in learned)
        return super()._analyse(worker, batch)

    def _check_names(self, batch: Batch) -> None:
        """Raise if the columns differ from those of ``fit``, as each has its own d."""
        fitted = list(getattr(self, "feature_names_in_", ()))
        if fitted and batch.columns is not None and has_string_columns(batch.source):
            names = list(series_labels(batch))
            if names != [name for name in fitted if name in set(names)]:
                raise ValueError(
                    f"X has the columns {names[:10]}, but fit learned a d for each of "
                    f"{fitted[:10]}. Pass those, in that order, or fit again."
                )

    def _parts(self, batch: Batch) -> Iterator[tuple[np.ndarray | None, SeriesToSeries]]:
        shape = np.shape(getattr(self, "d_", 0))
        if not shape:
            yield None, self
            return
        self._check_names(batch)
        if shape != _shape_of_d(batch):
            raise ValueError(
                f"X has columns or channels of shape {_shape_of_d(batch)}, but fit learned "
                f"a d for {shape}. Pass the same ones, or fit again."
            )
        for position, (d, mean) in enumerate(
            zip(np.ravel(self.d_), np.ravel(self.mean_), strict=True)
        ):
            worker = copy(self)
            worker.d_, worker.mean_ = d, mean
            yield np.arange(position, len(batch), np.size(self.d_)), worker

    def _filter(self, values: np.ndarray, results: Results, inverse: bool) -> np.ndarray:
        if isinstance(self.d, str) and not hasattr(self, "d_"):
            raise NotFittedError(
                f'd="{self.d}" is learned from data: call fit, or pass a number.'
            )
        d, mean = self.d_ if isinstance(self.d, str) else self.d, getattr(self, "mean_", 0)
        if not np.isfinite(d + mean):
            results.reject("fit found no d or no level for it; see the warning of fit")
            return values.copy()
        if inverse:
            return _blank_from_first_gap(
                fractional_difference(values, -float(d)) + mean, values, results
            )
        low, high = np.fmin.reduce(values, 1), np.fmax.reduce(values, 1)
        far = np.maximum(low - mean, mean - high) > _MAX_LEVEL_DISTANCE * (high - low)
        results.note(
            far & (high > low) & (d != 0) & hasattr(self, "mean_"),
            DoubtfulEstimateWarning,
            f"the series lies far from the level ({mean:.6g}), so its result starts with a "
            "jump that fades slowly; fit on its own history, give each series a column with "
            "time_axis=0, or subtract its first value",
        )
        return _blank_from_first_gap(
            fractional_difference(values - mean, float(d)), values, results
        )

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        return self._filter(values, results, inverse=False)

    def _map_nested(self, values: np.ndarray, results: Results) -> np.ndarray:
        found, mapped = self._learn(values), np.full_like(values, np.nan)
        if not isinstance(self.d, str):
            found.update(mean=_level(values, found["mean"], found["d"]))
        for row in np.flatnonzero(~found.noted()):
            mapped[row] = fractional_difference(
                values[[row]] - found["mean"][row], found["d"][row]
            )
        results.insert(np.arange(len(values)), found.only([]))
        return _blank_from_first_gap(mapped, values, results)

    def _unmap(self, values: np.ndarray, results: Results) -> np.ndarray:
        return self._filter(values, results, inverse=True)

    def inverse_transform(self, X: Any) -> Any:
        """Return the series that have these differences.

        Parameters
        ----------
        X : array-like
            Output of :meth:`transform`, from its first point on or from where the data of
            ``fit`` end.

        Returns
        -------
        series : ndarray
            Laid out like X.
        """
        return self._invert(X, growth=0)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = isinstance(self.d, str)
        return tags


def _level(values: np.ndarray, mean: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Return the mean of a stationary row, and the first value of a non-stationary one."""
    return mean + (1 - weight_of_mean(d)) * (values[:, 0] - mean)


def _blank_from_first_gap(
    filtered: np.ndarray, values: np.ndarray, results: Results
) -> np.ndarray:
    """Set each row to NaN from its first gap on, and add a note."""
    unknown = np.logical_or.accumulate(~np.isfinite(values), axis=1)
    cause = "a missing or infinite value, after which the sum is unknown; $fill_gaps"
    results.note(unknown[:, -1], UndefinedEstimateWarning, cause)
    overflow = (~np.isfinite(filtered) & ~unknown).any(axis=1)
    results.reject_unexplained("values at the limits of float64; rescale them", overflow)
    return np.where(unknown, np.nan, filtered)


def _shape_of_d(batch: Batch) -> tuple[int, ...]:
    """Return the shape of ``d_``: that of the batch, without the axis of the cases."""
    return batch.shape if batch.axis == 0 else batch.shape[1:]
