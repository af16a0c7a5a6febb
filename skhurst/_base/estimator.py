"""The base of every estimator of H."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn.exceptions import NotFittedError

from .._input.batch import Batch
from .._input.parameters import check, number, signal_rule
from .._numerics.bounds import HIGHEST, LOWEST, at_bound
from .._numerics.intervals import from_stderr
from .._numerics.sigma import long_memory_sigma, supported_hurst
from .causes import GAPS, too_short
from .declaration import PerSeries, blanks_of, declare, parameter, result
from .doubts import note_at_bound, note_dominant_points, note_far_outside, note_wrong_signal
from .execution import gather
from .results import Results
from .rows import Rows
from .series import predict_result, screen_and_estimate
from .summary.printed_table import PrintedTable
from .summary.table import describe_series, summarise
from .to_table import SeriesToTable

# The index of each kind of signal is the number of times that the noise has been summed.
SIGNALS = np.array(["fgn", "fbm", "integrated_fbm"])
_NO_POINTS = np.zeros(2, dtype=int)
_STRAIGHT = "a straight line, whose increments are constant; there is no noise to measure"
_DEGENERATE = (
    "no variation at some of the scales that this method needs, as in an exactly "
    "periodic or polynomial series; $check_data$or_likelihood"
)


def squared_errors(estimates: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the squared errors in H. A missing estimate counts as 1, the whole range of H."""
    return np.nan_to_num((estimates - known) ** 2, nan=1.0)


def known_hurst(y: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return the known H of each series."""
    try:
        known = np.asarray(y, dtype=float)
        if known.ndim and known.size == np.prod(shape):
            known = known.reshape(shape)
        elif known.shape == shape[:1]:
            known = known[:, None]  # one value for all channels of a case
        known = np.broadcast_to(known, shape)
    except (TypeError, ValueError):
        known = np.array(np.nan)
    if not np.isfinite(known).all():
        raise ValueError(f"y must hold the known H of each series: finite, shape {shape}.")
    return known


class _FromAlpha:
    """An exponent that follows from ``alpha_``, unless the estimator stores its own."""

    def __init__(self, slope: float, offset: float, doc: str) -> None:
        self.slope, self.offset, self.__doc__ = slope, offset, doc

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, estimator: Any, value: Any) -> None:
        vars(estimator)[self.name] = value

    def __get__(self, estimator: Any, owner: type) -> Any:
        if estimator is None:
            return self
        if self.name in (state := vars(estimator)):
            return state[self.name]
        if "hurst_" in state and "alpha_" not in state:  # saved by the first release
            is_path = state.get("signal_", getattr(estimator, "signal", None)) == "fbm"
            return self.slope * (estimator.hurst_ + is_path) + self.offset
        return self.slope * estimator.alpha_ + self.offset


@declare
class HurstEstimator(SeriesToTable):
    """The base of every class that estimates H and σ, whether a method or a meta-estimator."""

    hurst_: PerSeries = result()
    sigma_: PerSeries = result()
    alpha_: PerSeries = result()
    signal_: PerSeries = result("undefined")
    beta_ = _FromAlpha(2, -1, "The spectral exponent 2α - 1, of a spectrum 1 / f^β.")
    d_ = _FromAlpha(1, -0.5, "The order of fractional integration, α - 1/2.")

    # In a series shorter than this, a normal interval from ``stderr_`` has too low a coverage.
    _stderr_holds_from: ClassVar[float] = 128
    # The kind of signal that ``_for_signal`` has set, in a class that has no ``signal``.
    _kind = "auto"

    def _split_alpha(self, alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Split α into the number of summations (0 for a noise, 1 for a path) and H."""
        order = (
            (alpha > 1) if self._kind == "auto" else np.full(alpha.size, self._kind == "fbm")
        )
        return order.astype(int), np.clip(alpha - order, LOWEST, HIGHEST)

    @property
    def _takes_gaps(self) -> bool:
        return self.estimator._takes_gaps

    def _blank(self, n_rows: int) -> Results:
        return Results(n_rows, blanks_of(self) | {"n_points": _NO_POINTS})

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        self.series_ = describe_series(results, batch, self.__dict__.pop("n_points_"))

    def _scale_span(self, n: int) -> tuple[float, float]:
        """Return the shortest and longest scales, in points, that are used at length n."""
        return self.estimator._scale_span(n) if hasattr(self, "estimator") else (2, n)

    def _to_simulate(self, n: int) -> "HurstEstimator":
        """Return the worker for simulated series of n points, without any fitted state."""
        return replace(self, time_axis=None, n_jobs=None, verbose=False)

    def _quiet_hurst(self, X: np.ndarray) -> np.ndarray:
        """Return H for simulated rows, about which the user needs no warnings."""
        kernel = partial(screen_and_estimate, self)
        return gather(kernel, Batch(X, X.shape[:1]), ["hurst"])["hurst"]

    def _summary_parts(self, level: float) -> dict[str, Any]:
        """Return the entries that replace the defaults of ``summarise``, and any extra columns.

        The entries may be "alpha_limits", "scales", "flags", "notes" and "holds_from". For a
        series shorter than "holds_from", the limits are simulated instead.
        """
        if not hasattr(self, "stderr_"):
            return {"holds_from": np.inf}
        limits = from_stderr(self.d_ + 0.5, self.stderr_, level)
        return {"alpha_limits": limits, "holds_from": self._stderr_holds_from}

    def _columns(self) -> dict[str, list[str]]:
        return {"hurst": ["hurst"], "sigma": ["sigma"]}

    def _for_signal(self, signal: str) -> "HurstEstimator":
        """Return a copy of this worker that takes its input to be this kind of signal."""
        worker = copy(self)
        if hasattr(self, "signal"):
            worker.signal = signal
        elif hasattr(self, "estimator"):
            worker.estimator = self.estimator._for_signal(signal)
        else:
            worker._kind = signal
        return worker

    def predict(self, X: Any) -> np.ndarray:
        """Return H for each series. No earlier fit is needed.

        Parameters
        ----------
        X : array-like
            Series of any length, in any form that :meth:`fit` takes.

        Returns
        -------
        hurst : ndarray of shape (n_series,) or (n_cases, n_channels)
            NaN for a series that has no estimate.
        """
        return predict_result(self, X, "hurst")

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return minus the mean squared error against known values of H.

        Parameters
        ----------
        X : array-like
            Series in any form that :meth:`fit` takes.
        y : float or array-like
            The true H of each series.
        sample_weight : array-like of shape (n_cases,), default=None
            The weight of each case in the mean.

        Returns
        -------
        score : float
            A series with no estimate counts as an error of 1, so that a parameter search
            avoids settings that fail.
        """
        estimates = self.predict(X)
        errors = squared_errors(estimates, known_hurst(y, estimates.shape))
        if sample_weight is not None and np.shape(sample_weight) != errors.shape[:1]:
            raise ValueError(f"sample_weight must hold {len(errors)} weights, one per case.")
        return -float(np.average(errors, axis=0, weights=sample_weight).mean())

    def summary(self, confidence_level: float = 0.95) -> PrintedTable:
        """Return a table of the last fit: a row for each series, with an interval.

        A method with no interval of its own simulates one, as
        :class:`~skhurst.CalibratedHurst` does. Such a row has the flag "calibrated", as its
        interval is centred on ``hurst_calibrated``, which is H less the method's bias. A method
        with a ``stderr_`` does the same where its bias would spoil a normal interval.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The probability that an interval contains the true value.

        Returns
        -------
        table : dict of ndarray
            It prints as a table, and ``pandas.DataFrame`` takes it. The columns are ``series``
            (the input's label, or the position), ``n`` (the points that are not missing),
            ``signal``, ``hurst``, ``hurst_low``, ``hurst_high``, ``sigma``, ``alpha``,
            ``alpha_low``, ``alpha_high``, ``shortest`` and ``longest`` (the scales from which H
            is estimated: in points, or in seconds with a ``sampling_rate``), ``flags``, and any
            that the class adds.

        Examples
        --------
        >>> from skhurst import Whittle
        >>> from skhurst.datasets import load_nile
        >>> table = Whittle().fit(load_nile().data).summary()
        >>> print(table["n"], table["hurst"].round(2), table["hurst_low"].round(1))
        [100] [0.84] [0.7]
        """
        check("confidence_level", confidence_level, number(0, 1))
        if not hasattr(self, "hurst_"):
            raise NotFittedError("summary describes the last fit; call fit first.")
        return summarise(self, float(confidence_level))


@declare
class HurstMethod(HurstEstimator):
    """One method of estimation: subclasses add parameters and ``_formula``."""

    signal: str = parameter("fgn", signal_rule())

    # Whether ``_formula`` gets the running sum rather than the noise.
    _needs_path: ClassVar[bool] = False
    _takes_gaps: ClassVar[bool] = False
    # Whether the method searches for H in (0, 1), so that an estimate at a bound is suspect.
    _bounded: ClassVar[bool] = False

    def _min_length(self) -> int:
        """Return the fewest points of noise (or path) that the method can work with."""
        return 16

    def _formula(self, rows: Rows, results: Results) -> None:
        """Fill in ``hurst``, and ``sigma`` if the method estimates it jointly."""
        raise NotImplementedError

    def _view(self, rows: Rows) -> Rows:
        """Return the rows as ``_formula`` gets them: as a noise, or as a path."""
        return rows.as_path(self.signal) if self._needs_path else rows.as_noise(self.signal)

    def _estimate(self, rows: Rows) -> Results:
        results, order = self._blank(len(rows)), self.signal == "fbm"
        shortest = self._min_length() + (order and not self._needs_path)
        if rows.n < shortest:
            return results.reject(too_short(shortest))
        if rows.missing is not None and not self._takes_gaps:
            return results.reject(GAPS)
        noise = rows.as_noise(self.signal)
        too_few = False if rows.missing is None else rows.n_observed < shortest
        if np.count_nonzero(unusable := noise.constant | too_few):
            if (others := np.flatnonzero(~unusable)).size:
                results.insert(others, self._estimate(rows.take(others)))
            results.reject(_STRAIGHT, unusable ^ too_few)
            return results.reject(
                f"{too_short(shortest)} that are not missing", unusable & too_few
            )
        results.update(signal=self.signal)
        self._formula(self._view(rows), results)
        hurst, sigma = results["hurst"], results["sigma"]
        if np.count_nonzero(unset := np.isnan(sigma)):
            np.copyto(sigma, sample_sigma(noise, hurst), where=unset)
        np.add(hurst, order, out=results["alpha"])
        results.reject_unexplained(_DEGENERATE, ~np.isfinite(hurst))
        if self._bounded and np.count_nonzero(on_bound := at_bound(hurst)):
            note_at_bound(self.signal, results, on_bound)
        return results

    def _doubt(self, rows: Rows, results: Results) -> None:
        if np.count_nonzero(estimated := np.isfinite(results["hurst"])):
            note_wrong_signal(
                rows, self.signal, results, estimated, ", or let AutoHurst decide"
            )
            note_dominant_points(rows, self.signal, results, estimated)
            note_far_outside(results, rows.n)


def sample_sigma(noise: Rows, hurst: np.ndarray) -> np.ndarray:
    """Return the sample standard deviation, corrected for long memory."""
    hurst = supported_hurst(hurst, noise.values)
    return noise.unit * long_memory_sigma(noise.sum_of_squares, noise.n, hurst)
