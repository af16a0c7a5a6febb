"""Whether two series, or two groups of series, differ in α."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from .._base.nesting import ESTIMATOR, prepare, reword_for_wrapper, unchain
from .._base.results import Results
from .._base.rows import NEGLIGIBLE
from .._base.series import read, run
from .._estimators import Whittle
from .._input.batch import Batch
from .._input.containers import is_labelled_array
from .._input.labels import axis_labels, per_series
from .._input.pairs import check_same_order
from .._input.parameters import BOOLEAN, check, number
from .._input.read import TimeAxis
from .._input.warn import warn
from .._monte_carlo.errors import own_errors, simulated_moments
from .._numerics.intervals import normal_margin
from ..exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from ._printed import Printed, with_table

# The bias of most methods changes with the length. That becomes noticeable once the lengths
# differ by about this factor.
_MAX_LENGTH_RATIO = 2


class _Difference(NamedTuple):
    difference: Any
    interval: Any
    pvalue: Any


class DifferenceResult(Printed, _Difference):
    """The result of :func:`difference_test`."""


class _Fitted(NamedTuple):
    batch: Batch
    results: Results

    @property
    def alphas(self) -> np.ndarray:
        """The estimates, as (subjects, channels...)."""
        return np.atleast_1d(self.results.shaped("alpha", self.batch.shape))

    @property
    def length(self) -> float:
        return float(np.median(self.results["n_points"][:, 1]))


def _fit(worker: Any, X: Any, time_axis: TimeAxis, name: str) -> _Fitted:
    results = run(worker, batch := read(worker, X, time_axis))
    reword_for_wrapper(worker, results).warn(batch, f"difference_test, in {name}")
    return _Fitted(batch, results)


def _compare_two_series(worker: Any, a: _Fitted, b: _Fitted, level: float) -> _Difference:
    if np.isnan(difference := a.alphas.item() - b.alphas.item()):
        return _Difference(np.nan, np.full(2, np.nan), np.nan)
    errors = [own_errors(worker, side.results) for side in (a, b)]
    if errors[0] is None or errors[1] is None:
        # Both series are simulated at one α, as under the null hypothesis. Equal lengths then
        # have equal biases.
        common = (a.alphas.item() + b.alphas.item()) / 2
        means, sds = np.transpose([simulated_moments(worker, *s, common) for s in (a, b)])
        difference -= means[0] - means[1]
        down = up = np.hypot(*sds)
    else:
        # The difference is lowest where a is at its lower limit and b at its upper one.
        down, up = np.hypot(errors[0][0], errors[1][0, ::-1])
    interval = difference + normal_margin(level) * np.array([-down, up])
    pvalue = 2 * ndtr(-abs(difference) / (down if difference > 0 else up))
    return _Difference(difference, interval, pvalue)


def _moments(alphas: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the count, the mean and the variance over the subjects that have an estimate."""
    count = np.isfinite(alphas).sum(axis=0)
    mean = np.nansum(alphas, axis=0) / count
    return count, mean, np.nansum((alphas - mean) ** 2, axis=0) / (count - 1)


def _compare_groups(a: np.ndarray, b: np.ndarray, paired: bool, level: float) -> _Difference:
    """Run the paired t-test, Welch's test, or the test of one case against a group."""
    if paired:
        count, difference, variance = _moments(a - b)
        variance, dof = variance / count, count - 1
    else:
        (n_a, mean_a, var_a), (n_b, mean_b, var_b) = _moments(a), _moments(b)
        difference = mean_a - mean_b
        if min(len(a), len(b)) == 1:  # the single case is given the group's variance
            count, variance = (n_b, var_b) if len(a) == 1 else (n_a, var_a)
            variance, dof = variance * (1 + 1 / count), count - 1
        else:
            variance = var_a / n_a + var_b / n_b
            dof = variance**2 / (
                (var_a / n_a) ** 2 / (n_a - 1) + (var_b / n_b) ** 2 / (n_b - 1)
            )
    error = np.sqrt(np.where(variance > NEGLIGIBLE, variance, np.nan))
    margin = stdtrit(dof, (1 + level) / 2) * error
    pvalue = 2 * stdtr(dof, -np.abs(difference / error))
    return _Difference(
        difference, np.stack([difference - margin, difference + margin], -1), pvalue
    )


def _check_design(a: _Fitted, b: _Fitted, paired: bool) -> None:
    shapes = a.alphas.shape, b.alphas.shape
    if shapes[0][1:] != shapes[1][1:]:
        raise ValueError(
            f"a gives estimates of shape {shapes[0]}, and b of {shapes[1]}. The first axis "
            "holds the subjects; any others, such as channels, must match."
        )
    if paired and not shapes[0][0] == shapes[1][0] > 1:
        raise ValueError(
            f"paired=True needs two or more subjects, each in both a and b, but they hold "
            f"{shapes[0][0]} and {shapes[1][0]}. Fill a missing series with NaN, or pass "
            "paired=False."
        )
    if shapes[0][0] == shapes[1][0] == 1 and a.alphas.size > 1:
        raise ValueError(
            "a and b hold one subject each, with several channels. Pass one channel at a time."
        )
    if len(a.batch.shape) == len(b.batch.shape):
        check_same_order(a.batch, b.batch, "a and b", from_axis=0 if paired else 1)


def _doubt_groups(a: _Fitted, b: _Fitted, found: _Difference) -> None:
    if np.isnan(found.pvalue).any():
        warn(
            "difference_test: the estimates show no spread, because too few series have an "
            "estimate or all estimates are at a bound. A group needs two or more; check the "
            "estimator's signal=.",
            UndefinedEstimateWarning,
        )
    elif max(a.length, b.length) >= _MAX_LENGTH_RATIO * min(a.length, b.length):
        warn(
            f"difference_test: the series of a have about {a.length:,.0f} points, and those of "
            f"b {b.length:,.0f}. A method's bias and scales change with the length, which can "
            "look like a difference; cut them to one length.",
            DoubtfulEstimateWarning,
        )


def _describe_counts(a: np.ndarray, b: np.ndarray, paired: bool) -> str:
    """Say how many subjects have an estimate, in any channel."""

    def used(alphas: np.ndarray) -> int:
        return int(np.isfinite(alphas).reshape(len(alphas), -1).any(axis=1).sum())

    return f"{used(a - b)} pairs" if paired else f"{used(a)} and {used(b)} series"


def _channels_of(fitted: _Fitted) -> Batch:
    """Return the batch without its axis of subjects, to label the remaining axes."""
    batch, shape, X = fitted.batch, fitted.alphas.shape[1:], fitted.batch.source
    if not (shape and is_labelled_array(X) and shape == batch.shape[1:]):
        return Batch([], shape)
    time = X.dims[-1 if batch.axis is None else batch.axis]
    X = X.isel({next(dim for dim in X.dims if dim != time): 0}, drop=True)
    axis = None if batch.axis is None else X.dims.index(time)
    return replace(batch, shape=shape, source=X, axis=axis)


def difference_test(
    a: Any,
    b: Any,
    estimator: Any = None,
    *,
    paired: bool = False,
    confidence_level: float = 0.95,
    time_axis: TimeAxis = None,
) -> DifferenceResult:
    """Test whether two series, or two groups of series, differ in α.

    For **two series**, the difference is compared with the estimator's own standard errors, or
    with simulated ones if it has none that are reliable. A simulation also removes the bias
    that unequal lengths would cause.

    For **groups**, it is compared with the spread of the estimates, which includes the real
    differences between subjects too: ``t = (mean a - mean b) / √(s_a² / n_a + s_b² / n_b)``,
    with Welch's degrees of freedom. One series against a group gets Crawford and Howell's test.

    Parameters
    ----------
    a, b : array-like
        One series, or a group with a series for each subject. Groups of shape (subjects,
        channels, time) give a test for each channel. A series with no estimate is left out.
        For a long table, pass the ``cases`` of ``cases, ids = as_panel(table, by)``.
    estimator : estimator or Pipeline, default=None
        None means ``Whittle()``, which takes noises.
    paired : bool, default=False
        Whether a and b hold the same subjects in the same order, as before and after.
    confidence_level : float, default=0.95
        The share of intervals that hold the true difference.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : named tuple
        It prints as a table. ``difference`` is the α of a minus that of b, which for series of
        one kind is the difference in H. It has the limits ``interval``, of shape (..., 2), and
        a two-sided ``pvalue``.

    See Also
    --------
    skhurst.model_selection.required_length : How long two series must be for this test.

    References
    ----------
    Welch (1947), Biometrika 34, 28-35.

    Crawford and Howell (1998), The Clinical Neuropsychologist 12, 482-486.

    Examples
    --------
    >>> from skhurst import DFA
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.inference import difference_test
    >>> patients = make_fgn(15, 512, hurst=0.7, random_state=0)
    >>> controls = make_fgn(15, 512, hurst=0.9, random_state=1)
    >>> found = difference_test(patients, controls, DFA())
    >>> print(round(found.difference, 1), found.pvalue < 0.001)
    -0.2 True
    """
    check("estimator", estimator, None, ESTIMATOR)
    check("paired", paired, BOOLEAN)
    check("confidence_level", confidence_level, number(0, 1))
    worker = prepare(Whittle() if estimator is None else estimator)
    first, second = _fit(worker, a, time_axis, "a"), _fit(worker, b, time_axis, "b")
    _check_design(first, second, paired)
    with np.errstate(all="ignore"):
        if first.alphas.size == second.alphas.size == 1:
            found, design = (
                _compare_two_series(worker, first, second, confidence_level),
                "two series",
            )
        else:
            found = _compare_groups(first.alphas, second.alphas, paired, confidence_level)
            design = _describe_counts(first.alphas, second.alphas, paired)
            _doubt_groups(first, second, found)
    channels = _channels_of(first)
    difference, pvalue = (
        per_series(values if channels.shape else float(values), channels, name)
        for name, values in (("difference", found.difference), ("pvalue", found.pvalue))
    )
    note = (
        f"α of a less α of b, by {type(unchain(worker)[1]).__name__} on {design}, with a "
        f"{100 * confidence_level:g}% interval."
    )
    return with_table(
        DifferenceResult(difference, found.interval, pvalue),
        found._asdict(),
        axis_labels(channels),
        channels.shape,
        note,
    )
