"""A plot of a series, with the components that ``Clean`` removes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.series import time_axis_of
from .._input.parameters import check, instance
from .._input.read import TimeAxis, as_series
from ..preprocessing import Clean
from ._canvas import BLUE, GREY, SILVER, VERMILION, Display, plain, require_estimate

# Outliers that are drawn at the edge are labelled only if they have at most this many distinct
# values.
_MAX_LABELS = 5


@dataclass(kw_only=True, eq=False, repr=False)
class CleanDisplay(Display):
    """A series with its trend, level shifts, cycles and outliers.

    An outlier far outside the range of the other points is drawn at the edge, with its value.

    Parameters
    ----------
    series, levels, cycles : ndarray of shape (n_timepoints,)
        The series; its mean or drift with its trend and shifts; and the sum of its cycles.
    shifts, outliers : ndarray of int
        The positions of the level shifts and of the outliers.
    periods : ndarray
        The periods of the cycles.
    name : str
        The title.

    Attributes
    ----------
    ax_, figure_, series_, levels_, cycles_, shifts_, outliers_ : matplotlib objects
        Set by :meth:`plot`; None for what is absent.

    Examples
    --------
    >>> from skhurst.datasets import load_co2
    >>> from skhurst.plotting import CleanDisplay
    >>> from skhurst.preprocessing import Clean
    >>> CleanDisplay.from_estimator(Clean(), load_co2().data).periods.round()
    array([52.])
    """

    series: np.ndarray
    levels: np.ndarray
    cycles: np.ndarray
    shifts: np.ndarray
    outliers: np.ndarray
    periods: np.ndarray
    name: str = "What was removed"

    @classmethod
    def from_estimator(
        cls,
        estimator: Clean,
        x: Any,
        *,
        name: str = "What was removed",
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "CleanDisplay":
        """Fit a copy of the transformer to one series, and plot it.

        Parameters
        ----------
        estimator : Clean
            What to remove, and the kind of signal.
        x : array-like
            One series.
        name : str, default="What was removed"
            The title.
        ax : matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : CleanDisplay
            The drawn display.
        """
        check("estimator", estimator, instance(Clean, "a Clean transformer"))
        series, clean = as_series(x, time_axis_of(estimator, time_axis)), clone(estimator)
        require_estimate(cleaned := clean.fit_transform(series))
        times, seen = np.arange(series.size), ~np.isnan(cleaned)
        base = np.polyval(
            np.polyfit(times[seen], cleaned[seen], int(clean.signal_ == "fbm")), times
        )
        return cls(
            series=series,
            levels=base + clean.trend_ + clean.steps_,
            cycles=clean.cycles_,
            shifts=clean.shifts_,
            outliers=clean.outliers_,
            periods=clean.periods_,
            name=name,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        ordinary = self.series.copy()
        ordinary[self.outliers] = np.nan
        (self.series_,) = ax.plot(ordinary, color=SILVER, linewidth=0.6, label="series")
        self.levels_ = self.cycles_ = self.shifts_ = self.outliers_ = None
        if self.periods.size:
            label = f"period {', '.join(f'{period:.4g}' for period in self.periods[:2])}"
            label += ", …" * (self.periods.size > 2)
            (self.cycles_,) = ax.plot(self.levels + self.cycles, color=BLUE, lw=1, label=label)
        if np.nanmax(self.levels) > np.nanmin(self.levels):
            (self.levels_,) = ax.plot(self.levels, color="black", linewidth=1.2, label="level")
        low, high = np.nanmin(ordinary), np.nanmax(ordinary)
        if self.shifts.size:
            self.shifts_ = ax.vlines(self.shifts, low, high, GREY, ":", label="shift")
        if self.outliers.size:
            self._mark_outliers(ax, low - (high - low) / 4, high + (high - low) / 4)
        ax.set(xlabel="time (points)", ylabel="value")
        ax.set_title(plain(self.name), pad=24)
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=5,
            frameon=False,
            borderpad=0,
            columnspacing=1,
            handlelength=1.4,
        )

    def _mark_outliers(self, ax: Any, low: float, high: float) -> None:
        values = self.series[self.outliers]
        shown = np.clip(values, low, high)
        (self.outliers_,) = ax.plot(self.outliers, shown, "x", color=VERMILION, label="outlier")
        beyond = np.flatnonzero(shown != values)
        distinct = beyond[np.unique(values[beyond], return_index=True)[1]]
        for rank, i in enumerate(distinct if distinct.size <= _MAX_LABELS else ()):
            offset = 6, -3 + 11 * (rank if shown[i] == low else rank + 1 - distinct.size)
            place = self.outliers[i], shown[i]
            ax.annotate(f"{values[i]:.4g}", place, offset, textcoords="offset points")
