"""One summary figure for ``diagnose``."""

import warnings
from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np

from .._estimators import DFA, Whittle
from .._input.parameters import check, instance
from .._input.read import TimeAxis
from .._numerics.gaps.bridges import bridged
from .._numerics.intervals import Z
from .._numerics.spectral.densities import fourier_frequencies, periodogram
from ..exceptions import DoubtfulEstimateWarning
from ..inference import Diagnosis, diagnose
from ..inference._diagnose.report import AfterRemoval, lacks_hurst, sections
from ._canvas import BLUE, SKY, VERMILION, new_figure, plain
from ._intervals import AggregationDisplay, ComparisonDisplay
from ._scaling import ScalingDisplay
from ._spectrum import SpectrumDisplay

# The flags share about this many lines of the text panel. The printed report has their full
# text.
_ADVICE_LINES = 20


@dataclass(eq=False, repr=False)
class DiagnosisDisplay:
    """A series and its findings, with the spectrum, scaling and estimates after cleaning.

    Parameters
    ----------
    diagnosis : Diagnosis
        What :func:`~skhurst.inference.diagnose` returned.

    Attributes
    ----------
    figure_ : matplotlib Figure
        Set by :meth:`plot`.
    ax_ : dict of matplotlib Axes
        "series", "spectrum", "scaling", "aggregation", "methods" and "flags".

    Examples
    --------
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.plotting import DiagnosisDisplay
    >>> DiagnosisDisplay.from_series(load_nile().data).diagnosis.signal
    'fgn'
    """

    diagnosis: Diagnosis

    @classmethod
    def from_series(
        cls,
        x: Any,
        *,
        name: str | None = None,
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "DiagnosisDisplay":
        """Diagnose one series, and plot the result.

        Parameters
        ----------
        x : array-like
            One series.
        name : str, default=None
            The name of the series, for the title.
        ax : matplotlib Axes, default=None
            An area to divide into the panels.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : DiagnosisDisplay
            The drawn display.
        """
        return cls(diagnose(x, name=name, time_axis=time_axis)).plot(ax)

    def plot(self, ax: Any = None) -> "DiagnosisDisplay":
        """Draw the six panels.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            An area to divide into the panels; None makes a new figure.

        Returns
        -------
        display : DiagnosisDisplay
            This display, with ``figure_`` and ``ax_`` set.
        """
        report = self.diagnosis
        check("diagnosis", report, instance(Diagnosis, "the result of diagnose"))
        if "undefined" in report.flags:
            raise ValueError(f"There is nothing to plot. {report.flags['undefined']}")
        area = new_figure(11.5, 11).subplots() if ax is None else ax
        self.figure_, grid = (
            area.figure,
            area.get_subplotspec().subgridspec(3, 2, height_ratios=[1, 1, 1.4]),
        )
        area.remove()
        names = ("series", "spectrum", "scaling", "aggregation", "methods", "flags")
        self.ax_ = {name: self.figure_.add_subplot(grid[i]) for i, name in enumerate(names)}
        self._draw_summary()
        self._draw_evidence()
        return self

    def _draw_summary(self) -> None:
        report, (low, high) = self.diagnosis, self.diagnosis.interval
        estimate = f"H = {report.hurst:.2f} ({low:.2f} to {high:.2f})"
        estimate = f"α = {report.alpha:.2f}, so no H" if lacks_hurst(report) else estimate
        self.ax_["series"].plot(report.series, color=BLUE, linewidth=0.8, label="as given")
        changed = report.cleaned is not None and np.nanmax(
            np.abs(report.cleaned - report.series)
        )
        if changed > 1e-6 * np.nanstd(report.series):
            self.ax_["series"].plot(report.cleaned, color=SKY, linewidth=0.8, label="cleaned")
            self.ax_["series"].legend(
                loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, borderpad=0
            )
        self.ax_["series"].set_title(
            f"{plain(report.name)}: {report.signal}, {estimate}", pad=22
        )
        self.ax_["series"].set(
            xlabel="time (points)",
            ylabel="value",
        )
        hurst, sd = np.array(list(report.estimates.values())).T
        self.ax_["methods"].axvspan(low, high, color=SKY, alpha=0.3, label="AutoHurst")
        if isinstance(report.estimates, AfterRemoval):
            self.ax_["methods"].plot(
                [report.estimates.left_in.get(name, np.nan) for name in report.estimates],
                np.arange(hurst.size),
                "x",
                color=VERMILION,
                label="with nothing removed",
            )
        ComparisonDisplay(
            names=list(report.estimates),
            hurst=hurst,
            low=hurst - Z * sd,
            high=hurst + Z * sd,
        ).plot(self.ax_["methods"])
        if isinstance(report.estimates, AfterRemoval):
            self.ax_["methods"].set_xlabel(
                f"H after removing {', '.join(report.estimates.removed)}"
            )
        lines_per_flag = max(_ADVICE_LINES // (len(report.flags) or 1), 2)
        advice = "\n".join(
            fill(
                line,
                60,
                initial_indent="• " * bool(i),
                subsequent_indent="  ",
                max_lines=lines_per_flag,
            )
            for heading, texts in sections(report).items()
            for i, line in enumerate([f"{heading}:", *texts])
        )
        self.ax_["flags"].axis("off")
        self.ax_["flags"].text(
            0, 1, plain(advice or "No flags."), va="top", fontsize=10, in_layout=False
        )

    def _draw_evidence(self) -> None:
        signal, x = self.diagnosis.signal, self.diagnosis.cleaned
        if x is None:  # a report that was built by hand
            x = bridged(series := self.diagnosis.series[None], np.isnan(series))[0]
        with warnings.catch_warnings():
            # The flags of the diagnosis already report these doubts.
            warnings.simplefilter("ignore", DoubtfulEstimateWarning)
            self._draw_spectrum(x)
            ScalingDisplay.from_estimator(DFA(signal=signal), x, ax=self.ax_["scaling"])
            AggregationDisplay.from_estimator(
                Whittle(signal=signal), x, ax=self.ax_["aggregation"]
            )

    def _draw_spectrum(self, x: np.ndarray) -> None:
        report, ax = self.diagnosis, self.ax_["spectrum"]
        if report.spectrum is None:  # built by hand, or stored by an earlier release
            SpectrumDisplay.from_estimator(
                Whittle(model="auto", signal=report.signal), x, ax=ax
            )
            return
        # The jump from the last point to the first would leak into the periodogram.
        if report.signal == "fbm":
            x = x - np.linspace(x[0], x[-1], x.size)
        SpectrumDisplay(
            frequencies=fourier_frequencies(x.size) / (2 * np.pi),
            periodogram=periodogram(x[None])[0],
            spectrum=report.spectrum,
            label=f"{report.model}, α = {report.alpha:.2f}",
        ).plot(ax)
