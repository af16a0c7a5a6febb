"""The posterior of H."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.nesting import ending_in
from .._estimators import BayesianHurst
from .._input.parameters import check
from .._input.read import TimeAxis
from ._canvas import BLUE, GREY, SKY, Display, plain, require_estimate

_MAX_SERIES_DRAWN = 30


@dataclass(kw_only=True, eq=False, repr=False)
class PosteriorDisplay(Display):
    """The posterior density of H with its interval.

    For a batch, the pooled posterior is drawn on top of those of the single series.

    Parameters
    ----------
    grid, density : ndarray of shape (n_cells,)
        Values of H, and the density at each.
    hurst, low, high : float
        The posterior mean, and the limits of the interval.
    singles : ndarray of shape (n_drawn, n_cells), default=None
        The densities of some of the series that were pooled.
    confidence_level : float, default=0.95
        The probability within the interval.
    name : str, default=""
        The title.

    Attributes
    ----------
    ax_, figure_, line_, interval_, singles_ : matplotlib objects
        Set by :meth:`plot`; ``singles_`` is a list of lines.

    Examples
    --------
    >>> from skhurst import BayesianHurst
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.plotting import PosteriorDisplay
    >>> round(PosteriorDisplay.from_estimator(BayesianHurst(), load_nile().data).hurst, 1)
    0.8
    """

    grid: np.ndarray
    density: np.ndarray
    hurst: float
    low: float
    high: float
    singles: np.ndarray | None = None
    confidence_level: float = 0.95
    name: str = ""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        name: str = "",
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "PosteriorDisplay":
        """Fit a copy of the estimator, and plot its posterior.

        Parameters
        ----------
        estimator : BayesianHurst or Pipeline
            The model and the prior.
        X : array-like
            One series, or a batch to pool, of which the first 30 are drawn singly too.
        name : str, default=""
            The title.
        ax : matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if not the estimator's own.

        Returns
        -------
        display : PosteriorDisplay
            The drawn display.
        """
        check("estimator", estimator, ending_in(BayesianHurst, "a BayesianHurst"))
        fit = clone(estimator)
        if time_axis is not None:
            fit.set_params(
                **{k: time_axis for k in fit.get_params() if k.endswith("time_axis")}
            )
        fit.fit(X)
        while hasattr(fit, "steps"):
            fit = fit[-1]
        require_estimate(fit.pooled_hurst_)
        singles = fit.grid_.size * fit.posterior_.reshape(-1, fit.grid_.size)
        return cls(
            grid=fit.grid_,
            density=fit.grid_.size * fit.pooled_posterior_,
            hurst=fit.pooled_hurst_,
            low=fit.pooled_interval_[0],
            high=fit.pooled_interval_[1],
            singles=singles[:_MAX_SERIES_DRAWN] if len(singles) > 1 else None,
            confidence_level=fit.confidence_level,
            name=name,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        self.singles_, what = [], "H"
        digits = max(2, int(1.5 - np.log10(self.high - self.low)))
        if self.singles is not None:
            self.singles_, what = (
                ax.plot(self.grid, self.singles.T, color=GREY, lw=0.6, alpha=0.6),
                "pooled H",
            )
            self.singles_[0].set_label("single series")
        (self.line_,) = ax.plot(
            self.grid, self.density, color=BLUE, label=f"{what} = {self.hurst:.{digits}f}"
        )
        inside = np.r_[
            self.low, self.grid[(self.grid > self.low) & (self.grid < self.high)], self.high
        ]
        limits = f"{self.low:.{digits}f} to {self.high:.{digits}f}"
        self.interval_ = ax.fill_between(
            inside,
            np.interp(inside, self.grid, self.density),
            color=SKY,
            alpha=0.6,
            label=f"{100 * self.confidence_level:g}%: {limits}",
        )
        ax.set(xlabel="H", ylabel="posterior density", xlim=(0, 1), ylim=(0, None))
        ax.set_title(plain(self.name), pad=26)
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=3,
            frameon=False,
            columnspacing=1,
            handlelength=1.2,
            borderpad=0,
        )
