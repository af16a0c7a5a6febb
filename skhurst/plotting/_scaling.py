"""The log-log scaling plot, and the climacogram."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.extras import import_extra
from .._base.nesting import ending_in, prepare, unchain
from .._base.scaling import ScalingMethod
from .._base.series import time_axis_of
from .._base.summary.printed_table import as_text
from .._base.summary.table import series_names
from .._estimators import LSSD, LSV
from .._input.labels import axis_labels
from .._input.parameters import check
from .._input.read import TimeAxis, as_batch
from ._canvas import BLUE, GREY, PALETTE, SKY, VERMILION, Display, plain, require_estimate
from ._scaling_curves import Curve, curves_of, mean_curve

_PLOTTABLE = ending_in(
    (ScalingMethod, LSSD, LSV), "a log-log method such as DFA(), LSSD() or LSV()"
)
_MARKERS = "o^Dv<>P"
# The id of each fitted line, by which a later plot on the same axes finds the colours in use.
_FITTED_LINE = "scaling fit"


def _labelled_curves(worker: Any, x: Any, time_axis: TimeAxis) -> Iterator[tuple[str, Curve]]:
    speaker = type(unchain(worker)[1]).__name__
    if isinstance(x, Mapping):
        if not x:
            raise ValueError("x is an empty dict. Pass a series or a group under each name.")
        for key, group in x.items():
            curves = curves_of(worker, as_batch(group, time_axis), f"{speaker}, in {key!r}")
            if curves:
                yield as_text(key), mean_curve(list(curves.values()))
        return
    if (count := len(batch := as_batch(x, time_axis))) > len(PALETTE):
        raise ValueError(
            f"x holds {count:,} series, and there are {len(PALETTE)} colours. Pass fewer, or "
            'a dict of groups such as {"all": x}, each of which is drawn as its mean.'
        )
    names = series_names(axis_labels(batch), batch.shape)
    for row, curve in curves_of(worker, batch, speaker).items():
        yield as_text(names[row]) if count > 1 else "", curve


def _label_if_new(ax: Any, label: str) -> str | None:
    """Return a label, unless the legend has it already."""
    return None if label in ax.get_legend_handles_labels()[1] else label


@dataclass(kw_only=True, eq=False, repr=False)
class ScalingDisplay(Display):
    """The fluctuations of a log-log method, or the climacogram, with the fitted line.

    The climacogram, which :class:`~skhurst.LSSD` and :class:`~skhurst.LSV` fit, is the SD of
    the means of k points. For fGn it is ``σ k^(H - 1)``, and a sample's is somewhat lower.

    Parameters
    ----------
    scales, fluctuations, used : ndarray of shape (n_scales,)
        The points, and a mask of those in the regression.
    slope, intercept, hurst : float
        The line through their natural logarithms, and the estimate.
    name, quantity : str
        The title, and the label of the y axis.
    pox : ndarray of shape (2, n_blocks), default=None
        The size and the R/S of every block.
    expected : ndarray of shape (n_scales,), default=None
        The climacogram that is expected of a sample of this length, under the fitted model.
    quartiles : ndarray of shape (2, n_scales), default=None
        The lower and upper quartiles of a group's fluctuations.
    label : str, default=""
        The series or group, for the legend.
    others : sequence of ScalingDisplay, default=()
        More series or groups to draw on the same axes.

    Attributes
    ----------
    ax_, figure_, used_, excluded_, line_, pox_, expected_, quartiles_ : matplotlib objects
        Set by :meth:`plot`; None for what is absent.

    Examples
    --------
    >>> from skhurst import DFA
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.plotting import ScalingDisplay
    >>> ScalingDisplay.from_estimator(DFA(), load_nile().data).ax_.get_title()
    'DFA'
    """

    scales: np.ndarray
    fluctuations: np.ndarray
    used: np.ndarray
    slope: float
    intercept: float
    hurst: float
    name: str = ""
    quantity: str = "fluctuation"
    pox: np.ndarray | None = None
    expected: np.ndarray | None = None
    quartiles: np.ndarray | None = None
    label: str = ""
    others: Sequence["ScalingDisplay"] = ()

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        x: Any,
        *,
        name: str | None = None,
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "ScalingDisplay":
        """Fit a copy of the estimator to each series, and plot them.

        Parameters
        ----------
        estimator : estimator
            A log-log method. ``RescaledRange`` gives the pox plot, and ``LSSD`` and ``LSV`` the
            climacogram.
        x : array-like or dict
            One series; or a few, each in its own colour; or a dict of named series or groups.
            A group is drawn as its geometric mean, with a band between its quartiles.
        name : str, default=None
            The title; by default the method's name.
        ax : matplotlib Axes, default=None
            Where to draw. Axes that hold such a plot already get the next colour.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : ScalingDisplay
            The display of the first series or group, with the rest in ``others``.
        """
        check("estimator", estimator, _PLOTTABLE)
        method = type(unchain(worker := prepare(estimator))[1])
        title = method.__name__ + " climacogram" * (not issubclass(method, ScalingMethod))
        displays = [
            cls(**curve._asdict(), name=name or title, label=label)
            for label, curve in _labelled_curves(worker, x, time_axis_of(worker, time_axis))
        ]
        require_estimate([display.hurst for display in displays])
        displays[0].others = displays[1:]
        return displays[0].plot(ax)

    def _draw_points(self, ax: Any, colour: str, marker: str, alone: bool) -> None:
        x, y = self.scales, self.fluctuations
        # Detrended windows of two points have zero fluctuation, which a log axis cannot show.
        excluded = ~self.used & (y > 1e-9 * np.min(y[self.used]))
        self.pox_ = self.excluded_ = self.quartiles_ = None
        if self.pox is not None and alone:
            (self.pox_,) = ax.plot(
                *self.pox, "+", color=SKY, markersize=4, label="single blocks"
            )
        if self.quartiles is not None:
            style = {
                "color": colour,
                "alpha": 0.2,
                "lw": 0,
                "label": _label_if_new(ax, "quartiles"),
            }
            self.quartiles_ = ax.fill_between(
                x, *self.quartiles, where=self.used | excluded, **style
            )
        (self.used_,) = ax.plot(
            x[self.used],
            y[self.used],
            marker,
            color=colour,
            markersize=5,
            label="used" if alone else None,
        )
        if excluded.any():
            style = {"color": GREY if alone else colour, "fillstyle": "none"}
            (self.excluded_,) = ax.plot(
                x[excluded], y[excluded], "s", label=_label_if_new(ax, "excluded"), **style
            )

    def _draw_fit(self, ax: Any, colour: str, label: str) -> None:
        ends, self.expected_ = self.scales[self.used][[0, -1]], None
        (self.line_,) = ax.plot(
            ends,
            np.exp(self.intercept + self.slope * np.log(ends)),
            color=colour,
            gid=_FITTED_LINE,
            label=f"{label}slope {self.slope:.2f}, H = {self.hurst:.2f}",
        )
        if self.expected is not None:
            name = _label_if_new(ax, "expected in a sample")
            (self.expected_,) = ax.plot(self.scales, self.expected, "--", c=colour, label=name)

    def _draw(self, ax: Any) -> None:
        earlier = [line for line in ax.lines if line.get_gid() == _FITTED_LINE]
        if len(earlier) == 1:  # a line that was drawn alone now takes its points' colour
            earlier[0].set_color(BLUE)
        style_index, alone = len(earlier) % len(PALETTE), not (earlier or self.label)
        self._draw_points(ax, PALETTE[style_index], _MARKERS[style_index], alone)
        # The legend leaves out a label that begins with an underscore.
        label = "" if alone else plain(self.label or self.name).lstrip("_") + ": "
        self._draw_fit(ax, VERMILION if alone else PALETTE[style_index], label)
        ax.set(
            xscale="log",
            yscale="log",
            xlabel="scale (points)",
            ylabel=plain(self.quantity),
            title=plain(self.name),
        )
        # Minor ticks are labelled 20 rather than 2 × 10¹.
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_minor_formatter(
                import_extra("matplotlib.ticker", "plot").LogFormatter(
                    minor_thresholds=(1.2, 0.4)
                )
            )
            axis.set_major_formatter("{x:g}")
        ax.legend()
        for other in self.others:
            other.plot(ax)
