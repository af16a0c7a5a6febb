"""Estimates with their intervals: across methods, and across aggregation levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.nesting import ESTIMATOR, prepare, unchain
from .._base.series import time_axis_of
from .._input.parameters import check, sequence
from .._input.read import TimeAxis, as_series
from ..inference import aggregation_profile
from ..inference._intervals import with_intervals
from ..model_selection._evaluate import distinct_names
from ._canvas import BLUE, GREY, Display, plain, require_estimate


def _gets_calibrated(estimator: Any) -> bool:
    """Return whether the interval comes from calibration, which also corrects H for bias."""
    worker = prepare(estimator)
    has_interval = hasattr(unchain(worker)[1], "confidence_level")
    return not has_interval and "stderr" not in worker._blank(0)


@dataclass(kw_only=True, eq=False, repr=False)
class _IntervalDisplay(Display):
    hurst: np.ndarray
    low: np.ndarray
    high: np.ndarray
    confidence_level: float = 0.95

    # The positions of the calibrated estimates. This has no type annotation, so that it does
    # not become a parameter of the dataclass.
    _calibrated = frozenset[int]()

    def _note_calibration(self, estimators: Sequence[Any]) -> None:
        self._calibrated = frozenset(i for i, e in enumerate(estimators) if _gets_calibrated(e))

    def _bars(self, ax: Any, x: Any, y: Any, errors: str, style: str) -> None:
        lengths = np.maximum([self.hurst - self.low, self.high - self.hurst], 0)
        label = f"estimate and {100 * self.confidence_level:g}% interval"
        self.errorbar_ = ax.errorbar(
            x, y, fmt=style, color=BLUE, capsize=3, label=label, **{errors: lengths}
        )


@dataclass(kw_only=True, eq=False, repr=False)
class ComparisonDisplay(_IntervalDisplay):
    """Several estimators' H for one series, side by side, with intervals.

    Parameters
    ----------
    names : sequence of str
        The estimators' names.
    hurst, low, high : ndarray of shape (n_estimators,)
        The estimates and their limits.
    confidence_level : float, default=0.95
        The level of the intervals.

    Attributes
    ----------
    ax_, figure_, errorbar_ : matplotlib objects
        Set by :meth:`plot`.

    Examples
    --------
    >>> from skhurst import DFA, Whittle
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.plotting import ComparisonDisplay
    >>> ComparisonDisplay.from_estimators([Whittle(), DFA()], load_nile().data).names
    ['Whittle()', 'DFA()']
    """

    names: Sequence[str]

    @classmethod
    def from_estimators(
        cls,
        estimators: Any,
        x: Any,
        *,
        confidence_level: float = 0.95,
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "ComparisonDisplay":
        """Estimate one series with each estimator, and plot the results.

        Parameters
        ----------
        estimators : list or dict of estimators
            A dict names them. One without a standard error is calibrated, as by
            :class:`~skhurst.CalibratedHurst`. That corrects its bias, so the point differs
            from its own ``hurst_``, and is marked "calibrated".
        x : array-like
            One series.
        confidence_level : float, default=0.95
            The level of the intervals.
        ax : matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : ComparisonDisplay
            The drawn display.
        """
        named = isinstance(estimators, Mapping)
        listed = list(estimators.values()) if named else estimators
        check("estimators", listed, sequence(ESTIMATOR))
        names = [str(key) for key in estimators] if named else distinct_names(list(listed))
        series = [as_series(x, time_axis_of(prepare(listed[0]), time_axis))]
        found = [
            with_intervals(e, series, confidence_level, name)
            for name, e in zip(names, listed, strict=True)
        ]
        hurst, low, high = np.hstack([[h, *interval] for h, interval in found])
        require_estimate(hurst)
        display = cls(
            names=names, hurst=hurst, low=low, high=high, confidence_level=confidence_level
        )
        display._note_calibration(listed)
        return display.plot(ax)

    def _draw(self, ax: Any) -> None:
        positions = np.arange(len(self.names))
        self._bars(ax, self.hurst, positions, "xerr", "o")
        ax.axvline(0.5, color=GREY, linestyle=":", label="no memory")
        ax.set_yticks(positions, map(plain, self.names))
        for position in self._calibrated:
            ax.annotate(
                "calibrated",
                (self.hurst[position], position),
                xytext=(0, 5),
                textcoords="offset points",
                ha="center",
                fontsize="small",
            )
        ax.set(xlabel="H", ylabel="method", ylim=(positions.size - 0.5, -0.5))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


@dataclass(kw_only=True, eq=False, repr=False)
class AggregationDisplay(_IntervalDisplay):
    """H against the aggregation level; it is flat for fGn.

    Parameters
    ----------
    levels : ndarray of shape (n_levels,)
        The block sizes.
    hurst, low, high : ndarray of shape (n_levels,)
        The estimates and their limits.
    confidence_level : float, default=0.95
        The level of the intervals.

    Attributes
    ----------
    ax_, figure_, errorbar_ : matplotlib objects
        Set by :meth:`plot`.

    Examples
    --------
    >>> from skhurst import Whittle
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.plotting import AggregationDisplay
    >>> AggregationDisplay.from_estimator(Whittle(), load_nile().data).levels.tolist()
    [1, 2]
    """

    levels: np.ndarray

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        x: Any,
        *,
        levels: Sequence[int] | None = None,
        confidence_level: float = 0.95,
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "AggregationDisplay":
        """Compute :func:`~skhurst.inference.aggregation_profile`, and plot it.

        Parameters
        ----------
        estimator : estimator
            The method. If it has no standard error, it is calibrated and the axis says so.
        x : array-like
            One series.
        levels : sequence of int, default=None
            The block sizes.
        confidence_level : float, default=0.95
            The level of the intervals.
        ax : matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : AggregationDisplay
            The drawn display.
        """
        profile = aggregation_profile(
            x, estimator, levels=levels, confidence_level=confidence_level, time_axis=time_axis
        )
        require_estimate(profile.hurst)
        display = cls(**profile._asdict(), confidence_level=confidence_level)
        display._note_calibration([] if estimator is None else [estimator])
        return display.plot(ax)

    def _draw(self, ax: Any) -> None:
        self._bars(ax, self.levels, self.hurst, "yerr", "o-")
        ax.axhline(0.5, color=GREY, linestyle=":", label="no memory")
        ax.set(xscale="log", xlabel="aggregation level (points per block)")
        ax.set_ylabel("H, calibrated" if self._calibrated else "H")
        ticks = self.levels[:: 1 + self.levels.size // 10]
        ax.set_xticks(ticks, ticks)
        ax.minorticks_off()
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
