"""The spectrum with its ranges of scales, and the local exponent below it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._auto.scaling_ranges.estimator import ScalingRanges
from .._input.read import TimeAxis
from ._canvas import BLUE, GREY, SKY, VERMILION, Display, plain
from ._fitting import fit_one


@dataclass(kw_only=True, eq=False, repr=False)
class ScalingRangesDisplay(Display):
    """The spectrum of a series against the period, with its ranges and its local exponent.

    Parameters
    ----------
    periods, periodogram, spectrum, local_alpha : ndarray of shape (n_periods,)
        The periods, the one-sided periodogram in narrow bins, the fitted spectral density, and
        the local α of the fit.
    local_interval : ndarray of shape (2, n_periods)
        The 95% band of that α.
    alphas, crossovers, crossover_intervals : ndarray
        As in :class:`~skhurst.ScalingRanges`, without the padding.
    unit, name : str
        The unit of the periods, and the title.

    Attributes
    ----------
    ax_, local_ax_, figure_, periodogram_, line_, band_ : matplotlib objects
        Set by :meth:`plot`.

    Examples
    --------
    >>> from skhurst import ScalingRanges
    >>> from skhurst.datasets import load_co2
    >>> from skhurst.plotting import ScalingRangesDisplay
    >>> ScalingRangesDisplay.from_estimator(ScalingRanges(), load_co2().data).alphas.round(1)
    array([0.8, 1.5])
    """

    periods: np.ndarray
    periodogram: np.ndarray
    spectrum: np.ndarray
    local_alpha: np.ndarray
    local_interval: np.ndarray
    alphas: np.ndarray
    crossovers: np.ndarray
    crossover_intervals: np.ndarray
    unit: str = "points"
    name: str = "Ranges"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        x: Any,
        *,
        name: str = "Ranges",
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "ScalingRangesDisplay":
        """Fit a copy of the estimator to one series, and plot it.

        Parameters
        ----------
        estimator : ScalingRanges
            The settings.
        x : array-like
            One series.
        name : str, default="Ranges"
            The title.
        ax : matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : ScalingRangesDisplay
            The drawn display.
        """
        fit, rows = fit_one(estimator, x, time_axis, ScalingRanges, "a ScalingRanges estimator")
        with np.errstate(all="ignore"):
            curves = fit._spectra(rows)
        return cls(
            periods=curves[0],
            periodogram=curves[1],
            spectrum=curves[2],
            local_alpha=curves[3],
            local_interval=curves[4:],
            alphas=fit.alphas_[: fit.n_ranges_],
            crossovers=fit.crossovers_[: fit.n_ranges_ - 1],
            crossover_intervals=fit.crossover_intervals_[: fit.n_ranges_ - 1],
            unit="seconds" if fit.sampling_rate else "points",
            name=name,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        if (area := ax.get_subplotspec()) is None:
            self.local_ax_ = ax.inset_axes([0, -0.45, 1, 0.4], sharex=ax)
        else:
            grid = area.subgridspec(2, 1, height_ratios=[2, 1])
            ax.set_subplotspec(grid[0])
            self.local_ax_ = ax.figure.add_subplot(grid[1], sharex=ax)
        (self.periodogram_,) = ax.loglog(
            self.periods, self.periodogram, ".", color=BLUE, label="cleaned series"
        )
        (self.line_,) = ax.loglog(self.periods, self.spectrum, color=VERMILION, label="fit")
        self.band_ = self.local_ax_.fill_between(
            self.periods, *self.local_interval, color=VERMILION, alpha=0.2, linewidth=0
        )
        self.local_ax_.plot(self.periods, self.local_alpha, color=VERMILION)
        for panel in (ax, self.local_ax_):
            for period, ends in zip(self.crossovers, self.crossover_intervals, strict=True):
                panel.axvspan(*ends, color=SKY, alpha=0.2, linewidth=0)
                panel.axvline(period, color=GREY, linestyle="--", linewidth=1)
        edges = np.r_[self.periods.min(), self.crossovers, self.periods.max()]
        low, high = ax.get_ylim()
        # The upper limit is raised to leave room for the labels.
        ax.set_ylim(low, high * (high / low) ** 0.15)
        for middle, alpha in zip(np.sqrt(edges[1:] * edges[:-1]), self.alphas, strict=True):
            place = ax.get_xaxis_transform()
            ax.text(middle, 0.96, f"α = {alpha:.2f}", transform=place, ha="center", va="top")
        ax.set(ylabel="power", title=plain(self.name))
        ax.tick_params(labelbottom=False)
        ax.legend(loc="lower right")
        low, high = self.local_ax_.get_ylim()
        self.local_ax_.set_ylim(low - 0.1, high + 0.1)  # so that a narrow band looks narrow
        self.local_ax_.set(xlabel=f"period ({plain(self.unit)})", ylabel="local α")
