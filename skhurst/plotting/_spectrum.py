"""The periodogram with the fitted spectrum."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators import Whittle
from .._input.read import TimeAxis
from .._numerics.spectral.densities import difference_gain, fourier_frequencies
from ._canvas import SKY, VERMILION, Display, plain
from ._fitting import fit_one


@dataclass(kw_only=True, eq=False, repr=False)
class SpectrumDisplay(Display):
    """The periodogram of a series and the spectrum of the fitted model.

    Parameters
    ----------
    frequencies, periodogram, spectrum : ndarray of shape (n_frequencies,)
        In cycles per point, and on the scale where white noise gives its variance.
    label, name : str
        The legend's entry for the model, and the title.

    Attributes
    ----------
    ax_, figure_, periodogram_, line_ : matplotlib objects
        Set by :meth:`plot`.

    Examples
    --------
    >>> from skhurst import Whittle
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.plotting import SpectrumDisplay
    >>> SpectrumDisplay.from_estimator(Whittle(), load_nile().data).label
    'fgn, H = 0.84'
    """

    frequencies: np.ndarray
    periodogram: np.ndarray
    spectrum: np.ndarray
    label: str = "model"
    name: str = "Spectrum"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        x: Any,
        *,
        name: str = "Spectrum",
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "SpectrumDisplay":
        """Fit a copy of the estimator to one series, and plot it.

        Parameters
        ----------
        estimator : Whittle
            The model and the kind of signal.
        x : array-like
            One series.
        name : str, default="Spectrum"
            The title.
        ax : matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : SpectrumDisplay
            The drawn display.
        """
        fit, rows = fit_one(estimator, x, time_axis, Whittle, "a Whittle estimator")
        with np.errstate(all="ignore"):
            periodogram, spectrum, noise = fit._spectra(rows)
            frequencies, is_path = fourier_frequencies(noise.n), fit.signal == "fbm"
            scale = noise.unit**2 / difference_gain(frequencies) ** is_path
        return cls(
            frequencies=frequencies / (2 * np.pi),
            periodogram=periodogram[0] * scale,
            spectrum=spectrum[0] * scale,
            label=f"{'summed ' * is_path}{fit.model_}, H = {fit.hurst_:.2f}",
            name=name,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        (self.periodogram_,) = ax.loglog(
            self.frequencies,
            self.periodogram,
            ".",
            color=SKY,
            markersize=4,
            label="periodogram",
        )
        (self.line_,) = ax.loglog(
            self.frequencies, self.spectrum, color=VERMILION, label=plain(self.label)
        )
        ax.set(xlabel="frequency (cycles per point)", ylabel="power", title=plain(self.name))
        ax.legend()
