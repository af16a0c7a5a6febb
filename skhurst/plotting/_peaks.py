"""A spectrum with its peaks and its aperiodic background."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.series import time_axis_of
from .._estimators._spectral_exponent.estimator import SpectralExponent
from .._input.parameters import check, instance
from .._input.read import TimeAxis, as_batch, as_series
from ._canvas import BLUE, GREY, VERMILION, Display, plain, require_estimate


@dataclass(kw_only=True, eq=False, repr=False)
class SpectralExponentDisplay(Display):
    """The spectrum of a series, with the fit of :class:`~skhurst.SpectralExponent`.

    Parameters
    ----------
    frequencies, periodogram, spectrum, aperiodic : ndarray of shape (n_frequencies,)
        The frequencies, and three one-sided spectral densities: the periodogram in narrow bins,
        the fit, and the fit without its peaks.
    label, unit, name : str
        The legend's entry for the background, the unit of the frequencies, and the title.

    Attributes
    ----------
    ax_, figure_, periodogram_, line_, aperiodic_ : matplotlib objects
        Set by :meth:`plot`.

    Examples
    --------
    >>> from skhurst import SpectralExponent
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.plotting import SpectralExponentDisplay
    >>> x = make_fgn(1, 5000, hurst=0.9, random_state=0)[0]
    >>> SpectralExponentDisplay.from_estimator(SpectralExponent(sampling_rate=250), x).unit
    'Hz'
    """

    frequencies: np.ndarray
    periodogram: np.ndarray
    spectrum: np.ndarray
    aperiodic: np.ndarray
    label: str = "aperiodic"
    unit: str = "cycles per point"
    name: str = "Spectrum"

    @classmethod
    def from_estimator(
        cls,
        estimator: SpectralExponent,
        x: Any,
        *,
        name: str = "Spectrum",
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "SpectralExponentDisplay":
        """Fit a copy of the estimator to one series, and plot it.

        Parameters
        ----------
        estimator : SpectralExponent
            The settings.
        x : array-like
            One series; with ``pool_epochs``, the epochs of one channel.
        name : str, default="Spectrum"
            The title.
        ax : matplotlib Axes, default=None
            Where to draw.
        time_axis : int or str, default=None
            The axis of time, or its name, if x has more than one.

        Returns
        -------
        display : SpectralExponentDisplay
            The drawn display.
        """
        check("estimator", estimator, instance(SpectralExponent, "a SpectralExponent"))
        axis = time_axis_of(estimator, time_axis)
        if not estimator.pool_epochs:
            x, axis = as_series(x, axis), None
        fit = clone(estimator).set_params(time_axis=axis).fit(x)
        if np.size(fit.beta_) > 1:
            raise ValueError("x has several channels; pass one, as in epochs[:, 0].")
        require_estimate(fit.beta_)
        with np.errstate(all="ignore"):
            frequencies, periodogram, spectrum, aperiodic = fit._spectra(as_batch(x, axis))
        beta, (low, high) = np.ravel(fit.beta_)[0], fit.beta_interval_.ravel()
        return cls(
            frequencies=frequencies,
            periodogram=periodogram,
            spectrum=spectrum,
            aperiodic=aperiodic,
            label=f"aperiodic, β = {beta:.2f} ({low:.2f} to {high:.2f})",
            unit="Hz" if fit.sampling_rate else cls.unit,
            name=name,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        (self.periodogram_,) = ax.loglog(
            self.frequencies, self.periodogram, ".", color=BLUE, label="periodogram"
        )
        (self.line_,) = ax.loglog(self.frequencies, self.spectrum, color=VERMILION, label="fit")
        (self.aperiodic_,) = ax.loglog(
            self.frequencies, self.aperiodic, "--", color=GREY, label=plain(self.label)
        )
        ax.set(xlabel=f"frequency ({plain(self.unit)})", ylabel="power", title=plain(self.name))
        ax.legend()
