"""The base of every estimator of H."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from sklearn.base import clone

from .._numerics.covariance import long_memory_sigma
from .input import Batch
from .parameters import instance, parameter
from .results import Results
from .rows import Rows
from .series import GAPS, too_short
from .signal_check import note_at_bound, note_wrong_signal
from .tables import SeriesTransformer

_STRAIGHT = "a straight line, whose increments are constant; there is no noise to measure"
_DEGENERATE = (
    "no variation at some of the scales that this method needs, as in an exactly "
    "periodic or polynomial series; check the data, or try MaximumLikelihood"
)


def squared_errors(estimates: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return squared errors in H, with 1, the whole range of H, for no estimate."""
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


@dataclass(repr=False, eq=False)
class HurstEstimator(SeriesTransformer):
    """Anything that gives each series an H and a σ: a method or a meta-estimator."""

    def _blanks(self) -> dict[str, Any]:
        return {"hurst": np.nan, "sigma": np.nan}

    def _columns(self) -> dict[str, list[str]]:
        return {"hurst": ["hurst"], "sigma": ["sigma"]}

    def _for_signal(self, signal: str) -> "HurstEstimator":
        """Return a prepared copy that takes its input to be this kind of signal."""
        raise NotImplementedError

    def _signals(self, results: Results) -> np.ndarray:
        """Return the kind of signal that each row was taken for."""
        return results["signal"]

    def _estimated_signals(self, results: Results) -> np.ndarray:
        """Return ``_signals``, with "undefined" for the rows that have no estimate."""
        return np.where(np.isnan(results["hurst"]), "undefined", self._signals(results))

    def _takes_gaps(self) -> bool:
        return False

    def _predict_quietly(self, series: np.ndarray) -> np.ndarray:
        """Return H for simulated rows, about which the user needs no warnings."""
        return self._gather(Batch(series, series.shape[:1]), ["hurst"])["hurst"]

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
        return self._run_one(X, "hurst")

    def score(self, X: Any, y: Any) -> float:
        """Return minus the mean squared error against known values of H.

        Parameters
        ----------
        X : array-like
            Series in any form that :meth:`fit` takes.
        y : float or array-like
            The true H of each series.

        Returns
        -------
        score : float
            A series with no estimate counts as an error of 1, so that settings which
            fail lose a search.
        """
        estimates = self.predict(X)
        return -float(squared_errors(estimates, known_hurst(y, estimates.shape)).mean())


ESTIMATOR = instance(HurstEstimator, "a skhurst estimator of H, such as Whittle()")


@dataclass(repr=False, eq=False)
class HurstMethod(HurstEstimator):
    """One method of estimation: subclasses add parameters and ``_estimate``."""

    signal: str = parameter("fgn", "fbm")

    _needs_path: ClassVar[bool] = False  # the running sum rather than the noise
    _bounded: ClassVar[bool] = False  # searches (0, 1), so that an end is a warning sign

    def _min_length(self) -> int:
        """Return the fewest points of noise (or path) that the method can work with."""
        return 16

    def _estimate(self, rows: Rows, results: Results) -> None:
        """Fill in ``hurst``, and ``sigma`` if the method estimates it jointly."""
        raise NotImplementedError

    def _for_signal(self, signal: str) -> "HurstMethod":
        return clone(self).set_params(signal=signal)._prepare()

    def _signals(self, results: Results) -> np.ndarray:
        return np.full(results.n_rows, self.signal)

    def _view(self, rows: Rows) -> Rows:
        return rows.as_path(self.signal) if self._needs_path else rows.as_noise(self.signal)

    def _shortest_input(self) -> int:
        return self._min_length() + (self.signal == "fbm" and not self._needs_path)

    def _estimate_rows(self, rows: Rows) -> Results:
        results = self._results(rows)
        if rows.n < self._shortest_input():
            return results.reject(too_short(self._shortest_input()))
        if rows.missing is not None and not self._takes_gaps():
            return results.reject(GAPS)
        noise, few = rows.as_noise(self.signal), rows.n_observed < self._shortest_input()
        if (unfit := noise.constant | few).any():
            if (others := np.flatnonzero(~unfit)).size:
                results.insert(others, self._estimate_rows(rows.take(others)))
            results.reject(_STRAIGHT, unfit & ~few)
            return results.reject(
                f"{too_short(self._shortest_input())} that are not missing", few
            )
        self._estimate(self._view(rows), results)
        if (unset := np.isnan(results["sigma"])).any():
            results["sigma"][unset] = sample_sigma(noise, results["hurst"])[unset]
        results.reject_unexplained(_DEGENERATE, ~np.isfinite(results["hurst"]))
        if self._bounded:
            note_at_bound(self.signal, results, np.abs(results["hurst"] - 0.5) > 0.49)
        return results

    def _note_doubts(self, rows: Rows, results: Results) -> None:
        note_wrong_signal(rows, self.signal, results, results["hurst"])


def sample_sigma(noise: Rows, hurst: np.ndarray) -> np.ndarray:
    """Return the sample standard deviation, corrected for long memory."""
    return noise.unit * long_memory_sigma(noise.sum_of_squares, noise.n, hurst)
