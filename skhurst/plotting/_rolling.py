"""A plot of a rolling estimate of H below its series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.extras import import_extra
from .._base.nesting import prepare, unchain
from .._base.series import time_axis_of
from .._base.transformers.to_series import map_batch
from .._input.batch import Batch
from .._input.containers import is_pandas
from .._input.parameters import check, instance
from .._input.read import TimeAxis, as_single, trimmed
from .._input.time.spans import span_in_seconds
from .._input.time.stamps import in_seconds
from ..feature_extraction import RollingHurst
from ..inference import ChangeResult, change_test
from ..inference._intervals import after_steps
from ..preprocessing import FillGaps
from ._canvas import BLUE, GREY, VERMILION, new_figure, plain


def _time_of(batch: Batch) -> np.ndarray:
    """Return the time axis: the time stamps, else the index of a Series, else 0, 1, 2, …"""
    if batch.stamps is not None:
        return in_seconds(batch.stamps) if batch.stamps.dtype.kind == "m" else batch.stamps
    if not is_pandas(x := batch.source) or len(x) != batch.n_timepoints:
        return np.arange(batch.n_timepoints)
    return np.asarray(x.index if x.index.dtype.kind in "iuf" else list(map(str, x.index)))


def _change(worker: Any, series: np.ndarray) -> ChangeResult | None:
    steps, method = unchain(worker)
    seen = after_steps(steps, trimmed(series), "change_test")
    signal = clone(method).fit(seen := FillGaps().transform(seen)).signal_
    if signal == "undefined" or not (found := change_test(seen, signal=signal)).pvalue < 0.05:
        return None
    padding = int(np.isnan(series).argmin())
    return found._replace(position=padding + found.position * trimmed(series).size // seen.size)


def _label_time(ax: Any, time: np.ndarray) -> None:
    """Give a time axis few enough labels that they do not overlap."""
    if time.dtype.kind == "M":
        dates = import_extra("matplotlib.dates", "plot")
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(maxticks=8))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif time.dtype.kind == "U":
        ticks = np.unique(np.linspace(0, time.size - 1, 4).astype(int))
        ax.set_xticks(ticks, [plain(label[:20]) for label in time[ticks]])


@dataclass(kw_only=True, eq=False, repr=False)
class RollingHurstDisplay:
    """A series, with its rolling estimate on a second panel below.

    Parameters
    ----------
    time, series, hurst : ndarray of shape (n_timepoints,)
        ``hurst`` is NaN where there is no estimate.
    window : int or str
        The points in each window, or its span.
    name, quantity : str
        The labels of the two y axes.
    change : ChangeResult, default=None
        A change of H to mark.

    Attributes
    ----------
    ax_, figure_, series_line_, line_ : matplotlib objects
        Set by :meth:`plot`; ``ax_`` holds both panels.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.feature_extraction import RollingHurst
    >>> from skhurst.plotting import RollingHurstDisplay
    >>> x = make_fgn(hurst=0.7, random_state=0)[0]
    >>> len(RollingHurstDisplay.from_estimator(RollingHurst(), x).ax_)
    2
    """

    time: np.ndarray
    series: np.ndarray
    hurst: np.ndarray
    window: Any
    name: str = "series"
    quantity: str = "H"
    change: ChangeResult | None = None

    @classmethod
    def from_estimator(
        cls,
        rolling: RollingHurst,
        x: Any,
        *,
        name: str | None = None,
        mark_change: bool = False,
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "RollingHurstDisplay":
        """Compute the rolling estimate of one series, and plot it.

        Parameters
        ----------
        rolling : RollingHurst
            The estimator and its window.
        x : array-like
            One series; its time stamps or its index become the time axis.
        name : str, default=None
            The series' label; by default the name of a Series.
        mark_change : bool, default=False
            Run :func:`~skhurst.inference.change_test` on the estimator's input, and mark the
            change if it is significant at the 5% level.
        ax : pair of matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : RollingHurstDisplay
            The drawn display.
        """
        check("rolling", rolling, instance(RollingHurst, "a RollingHurst"))
        batch = as_single(x, time_axis_of(worker := prepare(rolling), time_axis))
        if worker._point_shape():
            raise ValueError(
                "The display draws one result over time, but these features are many. Give "
                "RollingHurst an estimator of H, or plot columns of rolling.transform(x)."
            )
        return cls(
            time=_time_of(batch),
            series=next(batch.series()),
            hurst=np.concatenate(map_batch(worker, batch).reshape(1, -1).tolist(), axis=None),
            window=rolling.window,
            name=str(name or getattr(x, "name", None) or "series"),
            quantity="H" if rolling.output == "hurst" else rolling.output,
            change=_change(worker.estimator, next(batch.series())) if mark_change else None,
        ).plot(ax)

    def plot(self, ax: Any = None) -> "RollingHurstDisplay":
        """Draw the two panels.

        Parameters
        ----------
        ax : pair of matplotlib Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        display : RollingHurstDisplay
            This display, with its artists set.
        """
        self.ax_ = new_figure(7.5, 4.8).subplots(2, sharex=True) if ax is None else ax
        if np.shape(self.ax_) != (2,):
            raise ValueError("ax must be a pair of Axes, as from pyplot.subplots(2), or None.")
        top, bottom = self.ax_
        self.figure_ = top.figure
        time = np.asarray(self.time)
        places = np.arange(time.size) if time.dtype.kind == "U" else time
        (self.series_line_,) = top.plot(places, self.series, color=BLUE, linewidth=0.8)
        top.set(ylabel=plain(self.name))
        known = np.isfinite(self.hurst)
        # With a step above 1, the estimates are separated by NaN and need markers. A line that
        # joined them would hide gaps.
        style = "-" if (known[1:] & known[:-1]).any() else "."
        (self.line_,) = bottom.plot(
            places,
            self.hurst,
            style,
            color=VERMILION,
            markersize=3,
            label=plain(
                f"last {self.window}{'' if span_in_seconds(self.window) else ' points'}"
            ),
        )
        if self.quantity == "H":
            bottom.axhline(0.5, color=GREY, linestyle=":", label="no memory")
        if (change := self.change) is not None:
            label = f"change: H from {change.hurst_before:.2f} to {change.hurst_after:.2f}"
            top.axvline(places[change.position], color="black", linestyle="--")
            bottom.axvline(places[change.position], color="black", linestyle="--", label=label)
        bottom.set(xlabel="time", ylabel=plain(self.quantity))
        bottom.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
        _label_time(bottom, time)
        return self
