"""A test of correlation that allows for each series' own memory."""

from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtr

from .._auto.groups import Group, fit_rows
from .._base.doubts import note_dominant_points
from .._base.execution import gather
from .._base.per_series import analyse_chunk
from .._base.results import Results
from .._base.rows import Rows
from .._input.batch import group_by
from .._input.labels import axis_labels, per_series
from .._input.pairs import side_by_side
from .._input.parameters import BOOLEAN, check
from .._input.read import TimeAxis, as_batch
from .._numerics.spectral.narrow_bins import bins_for
from .._numerics.windows import row_dot, sum_of_squares
from ..exceptions import DoubtfulEstimateWarning
from ._printed import Printed, with_table

# All combinations of signs are enumerated for this many of the largest terms. The sum of the
# other terms is taken to be normal.
_N_EXACT = 10
_SIGNS = np.array(list(product((1.0, -1.0), repeat=_N_EXACT))).T
# The test allows for shared volatility once the evidence for it exceeds this many standard
# errors.
_VOLATILITY_Z_LIMIT = 2.5
_BOTH_CYCLIC = (
    "both series have a cycle, and any two series with the same season are correlated; pass "
    "prewhiten=True, which removes the cycles"
)


class _Correlation(NamedTuple):
    statistic: Any
    pvalue: Any
    effective_size: Any


class CorrelationResult(Printed, _Correlation):
    """The result of :func:`correlation_test`."""


def _components(values: np.ndarray) -> np.ndarray:
    """Return the orthonormal cosine transform without the mean, and with a linear first term.

    A trend would otherwise give all odd cosines the same sign. A Householder reflection
    exchanges the straight line and the first cosine. Those two are nearly the same, so the
    reflection hardly changes the other cosines.
    """
    n = values.shape[1]
    cosines, line = (
        fft.dct(series, norm="ortho")[..., 1:] for series in (values, -np.arange(float(n)))
    )
    mirror = line / np.linalg.norm(line)
    mirror[0] += 1
    return cosines - np.outer(cosines @ mirror, 2 * mirror / (mirror @ mirror))


def _sign_test(terms: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Return the chance that random signs give a sum at least as far from 0 as ``total``."""
    sizes = np.partition(np.abs(terms), -_N_EXACT, axis=1)
    rest = np.sqrt(sum_of_squares(sizes[:, :-_N_EXACT])).clip(np.finfo(float).eps)
    excess = sizes[:, -_N_EXACT:] @ _SIGNS - np.abs(total)[:, None]
    return np.minimum(2 * ndtr(excess / rest[:, None]).mean(axis=1), 1)


def _shocks(values: np.ndarray) -> np.ndarray:
    """Return the residuals of an AR(1) fit, with a mean of 0 and a mean square of 1."""
    before, after = (Rows.standardise(part).values for part in (values[:, :-1], values[:, 1:]))
    slope = row_dot(before, after) / before.shape[1]
    return Rows.standardise(after - slope[:, None] * before).values


def _variance_inflation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the factor by which shared volatility inflates the variance of r.

    Volatility is shared if both series have large shocks at the same times, as do returns in
    one market, or two paths across the same long gap. For Gaussian shocks the mean of x² y² is
    1 + 2r², with a standard error of 2 / √n if r is 0.
    """
    products = _shocks(x) * _shocks(y)
    ratio = np.mean(products**2, axis=1) / (1 + 2 * products.mean(axis=1) ** 2)
    return np.where(ratio > 1 + _VOLATILITY_Z_LIMIT * 2 / np.sqrt(x.shape[1]), ratio, 1)


def _test(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return r, its p-value and the inflation of its variance, for rows without gaps."""
    a, b, inflation = _components(x), _components(y), _variance_inflation(x, y)
    terms = a * b / np.sqrt(sum_of_squares(a) * sum_of_squares(b))[:, None]
    r = terms.sum(axis=1).clip(-1, 1)
    # r is shrunk on Fisher's z scale, so that an r near 1 stays highly significant.
    deflated = np.tanh(np.arctanh(r) / np.sqrt(inflation))
    return r, _sign_test(terms, deflated), inflation


def _spectrum_at_cosines(group: Group) -> np.ndarray:
    """Interpolate the fitted spectrum, on log axes, to each cosine except the constant one."""
    n = group.rows.n
    knots, logs = np.log(bins_for(n).frequencies), np.log(group.fit.spectrum_fit.spectrum)
    wanted = np.log(np.pi / n * np.arange(1, n))
    below = (knots.searchsorted(wanted) - 1).clip(0, knots.size - 2)
    along = (wanted - knots[below]) / np.diff(knots)[below]
    return np.exp(logs[:, below] * (1 - along) + logs[:, below + 1] * along)


def _prepare(group: Group, prewhiten: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the series to correlate, and each cosine's fitted share of their variance."""
    rows, fit, spectrum = group.rows, group.fit, _spectrum_at_cosines(group)
    if prewhiten:
        # The drift of a path is not part of its spectrum, but ``cleaned`` still contains it, so
        # it is subtracted here.
        cleaned = (fit.cleaned - rows.level[:, None]) / fit.unit[:, None]
        line = np.linspace(-1, 1, rows.n)
        cleaned -= np.outer(fit.tilt, line / np.linalg.norm(line))
        cosines = np.pad(fft.dct(cleaned)[:, 1:] / np.sqrt(spectrum), [(0, 0), (1, 0)])
        values, variances = fft.idct(cosines), np.ones_like(spectrum)
    else:
        removed = fft.dct(fit.removed() / fit.unit[:, None], norm="ortho")[:, 1:]
        values, variances = rows.values, spectrum + removed**2
    return values, variances / variances.sum(axis=1, keepdims=True)


def _prepare_side(block: np.ndarray, prewhiten: bool) -> Results:
    """Prepare x or y. The returned values and shares are left-aligned, without any padding."""
    width = block.shape[1]
    blanks = {"values": np.full(width, np.nan), "shares": np.zeros(width), "cyclic": False}

    def prepare(rows: Rows, results: Results, starts: np.ndarray) -> None:
        results.update(span=rows.n)
        for group in fit_rows(rows, results, "auto", ["trend", "cycles"], if_short=""):
            values, shares = _prepare(group, prewhiten)
            if group.rows.missing is not None:
                values = np.where(group.rows.missing, np.nan, values)
            results["values"][group.positions, : rows.n] = values
            results["shares"][group.positions, : rows.n - 1] = shares
            results["cyclic"][group.positions] = group.fit.lines.any(len(values))
        note_dominant_points(rows, "fgn", results, ~results.noted())

    return analyse_chunk(prepare, blanks | {"span": 0}, block)


def _test_chunk(prewhiten: bool, chunk: np.ndarray) -> Results:
    """Test rows that hold x and then y."""
    results = Results(len(chunk), dict.fromkeys(_Correlation._fields, np.nan))
    halves = np.split(chunk, 2, axis=1)
    absent = np.isnan(halves[0]) | np.isnan(halves[1])
    results.reject("no point at which both x and y have a value", absent.all(axis=1))
    if (index := np.flatnonzero(~absent.all(axis=1))).size:
        x, y = (_prepare_side(np.where(absent, np.nan, h)[index], prewhiten) for h in halves)
        results.insert(index, _test_sides(x, y, prewhiten))
    return results


def _test_sides(x: Results, y: Results, prewhiten: bool) -> Results:
    results = Results(x.n_rows, dict.fromkeys(_Correlation._fields, np.nan))
    for name, side in (("x", x), ("y", y)):
        results.insert(np.arange(x.n_rows), side.in_context(f"in {name}, "))
    seen = ~np.isnan(x["values"] + y["values"])
    for count, rows in group_by(seen.sum(axis=1)):
        if not count:
            continue
        r, pvalue, inflation = _test(
            *(side["values"][rows][seen[rows]].reshape(-1, count) for side in (x, y))
        )
        # Gaps are taken to increase the variance of r by the same amount as they would for
        # white noise.
        variance = row_dot(x["shares"][rows], y["shares"][rows])
        variance += 1 / (count - 1) - 1 / (x["span"][rows] - 1)
        results["statistic"][rows], results["pvalue"][rows] = r, pvalue
        results["effective_size"][rows] = 1 + 1 / (variance * inflation)
    results.note(
        x["cyclic"] & y["cyclic"] & (not prewhiten), DoubtfulEstimateWarning, _BOTH_CYCLIC
    )
    return results


def correlation_test(
    x: Any, y: Any, *, prewhiten: bool = False, time_axis: TimeAxis = None
) -> CorrelationResult:
    """Test Pearson's correlation, allowing for each series' own memory, short or long.

    The correlation is a sum over the cosine transforms, ``r = Σ a_k b_k``. For noises and paths
    alike those are nearly independent, so if x and y are unrelated each term is as likely to
    be negative as positive. The p-value is the probability that random signs give so large a
    sum. It needs no model of the memory. If both series have their large shocks at the same
    times, as returns in one market do, the test allows for that too.

    Parameters
    ----------
    x, y : array-like
        Two series of one length, two batches of one shape, or a batch and one series. Points
        that are missing in either are left out.
    prewhiten : bool, default=False
        First remove each series' trend and cycles, and divide it by its own fitted spectrum.
        That has far more power under strong memory, but it asks whether the series move
        together from point to point, and gives slow variations no more weight than fast ones.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : named tuple
        It prints as a table. ``statistic`` is r, after any prewhitening, and ``pvalue`` is
        two-sided. ``effective_size`` is the number of independent pairs that would give r the
        same precision: ``1 + 1 / Σ p_k q_k``, where p and q are the fitted shares of variance
        in each cosine.

    See Also
    --------
    trend_test : For the correlation of a series with time.

    References
    ----------
    Ebisuzaki (1997), Journal of Climate 10, 2147-2153.

    Examples
    --------
    >>> from skhurst.datasets import make_fbm
    >>> from skhurst.inference import correlation_test
    >>> x, y = make_fbm(2, 500, hurst=0.5, random_state=0)
    >>> r, pvalue, size = correlation_test(x, y)
    >>> print(round(r, 2), pvalue > 0.05, size < 10)
    0.31 True True
    """
    check("prewhiten", prewhiten, BOOLEAN)
    pairs = side_by_side(as_batch(x, time_axis), as_batch(y, time_axis))
    results = gather(partial(_test_chunk, bool(prewhiten)), pairs)
    results.warn(pairs, "correlation_test")
    fields = (
        per_series(results.shaped(name, pairs.shape), pairs, name)
        for name in _Correlation._fields
    )
    note = "Pearson's r" + " after prewhitening" * bool(prewhiten)
    note += ", with a p-value that allows for memory."
    return with_table(
        CorrelationResult(*fields), results.values, axis_labels(pairs), pairs.shape, note
    )
