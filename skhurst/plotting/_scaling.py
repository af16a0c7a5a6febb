"""The log-log scaling plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.scaling import ScalingMethod
from .._estimators import RescaledRange
from .._input.messages import import_extra
from .._input.read import TimeAxis
from ._canvas import BLUE, GREY, SKY, VERMILION, Display, plain
from ._fitting import fit_one


@dataclass(kw_only=True, eq=False, repr=False)
class ScalingDisplay(Display):
    """The fluctuations of a log-log method, with the scales used and the fitted line.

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

    Attributes
    ----------
    ax_, figure_, used_, excluded_, line_, pox_ : matplotlib objects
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
        """Fit a copy of the estimator to one series, and plot it.

        Parameters
        ----------
        estimator : estimator
            A log-log method. ``RescaledRange`` gives the pox plot.
        x : array-like
            One series.
        name : str, default=None
            The title; by default the method's name.
        ax : matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : ScalingDisplay
            The drawn display.
        """
        fit, rows = fit_one(
            estimator, x, time_axis, ScalingMethod, "a log-log method, such as DFA()"
        )
        with np.errstate(all="ignore"):
            pox = fit._pox(rows) if isinstance(fit, RescaledRange) else None
        return cls(
            scales=fit.scales_,
            fluctuations=fit.fluctuations_,
            used=fit.used_scales_,
            slope=fit.slope_,
            intercept=fit.intercept_,
            hurst=fit.hurst_,
            name=name or type(fit).__name__,
            quantity=fit._quantity,
            pox=pox,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        x, y = self.scales, self.fluctuations
        # Detrended windows of two points are zero, which a log axis cannot show.
        excluded = ~self.used & (y > 1e-9 * np.min(y[self.used]))
        self.pox_ = self.excluded_ = None
        if self.pox is not None:
            (self.pox_,) = ax.plot(
                *self.pox, "+", color=SKY, markersize=4, label="single blocks"
            )
        (self.used_,) = ax.plot(
            x[self.used], y[self.used], "o", color=BLUE, markersize=5, label="used"
        )
        if excluded.any():
            (self.excluded_,) = ax.plot(
                x[excluded], y[excluded], "s", color=GREY, fillstyle="none", label="excluded"
            )
        ends = x[self.used][[0, -1]]
        (self.line_,) = ax.plot(
            ends,
            np.exp(self.intercept + self.slope * np.log(ends)),
            color=VERMILION,
            label=f"slope {self.slope:.2f}, H = {self.hurst:.2f}",
        )
        ax.set(
            xscale="log",
            yscale="log",
            xlabel="scale (points)",
            ylabel=plain(self.quantity),
            title=plain(self.name),
        )
        for axis in (ax.xaxis, ax.yaxis):  # 20 rather than 2 × 10¹
            axis.set_minor_formatter(
                import_extra("matplotlib.ticker", "plot").LogFormatter(
                    minor_thresholds=(1.2, 0.4)
                )
            )
            axis.set_major_formatter("{x:g}")
        ax.legend()
