"""Whittle's approximate likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.estimator import HurstMethod, sample_sigma
from .._base.parameters import BOOLEAN, integer, parameter
from .._base.results import Results
from .._base.rows import Rows
from .._base.signal_check import note_at_bound
from .._numerics.bands import octave_bands
from .._numerics.model_choice import candidates, choose_model
from .._numerics.scoring import Fit, Ordinates, fit_model
from .._numerics.spectra import fourier_frequencies
from .._numerics.spectral_models import Model


@dataclass(repr=False, eq=False)
class Whittle(HurstMethod):
    """Whittle's estimator: nearly exact likelihood at the cost of an FFT.

    Minimises ``log mean(I / f) + mean(log f)`` over the Fourier frequencies, where I is
    the periodogram and f the model's spectrum.

    Parameters
    ----------
    model : {"fgn", "farima", "auto"}, default="fgn"
        The long-memory spectrum; for FARIMA, d = H - 1/2. "auto" chooses for each
        series among fGn, FARIMA(0, d, 0), fGn through AR(1) and fGn plus white noise.
    ar_order, ma_order : int, default=0
        Orders p and q of an ARMA factor, fitted with H.
    white_noise : bool, default=False
        Allow for white measurement noise added to the input.
    signal : {"fgn", "fbm"}, default="fgn"
        Whether the input is a noise or its running sum.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
        Measurement noise, where it is fitted, is not part of ``sigma_``.
    stderr_ : float or ndarray
        The standard error of H, allowing for the other fitted parameters and, with
        "auto", for rival models that fit nearly as well.
    model_ : str or ndarray
        The fitted model, such as "fgn", "farima", "fgn+ar1" or "fgn+noise".
    ar_, ma_ : ndarray of shape (..., p) and (..., q)
        Coefficients of ``x[t] = ar[0] x[t-1] + … + e[t] + ma[0] e[t-1] + …``.
    noise_sigma_ : float or ndarray
        The standard deviation of the measurement noise; 0 where none is fitted.

    See Also
    --------
    MaximumLikelihood : The exact likelihood, better below a few hundred points.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> from skhurst import Whittle
    >>> from skhurst.datasets import make_fgn
    >>> x = make_fgn(1, 4096, hurst=0.8, random_state=0)[0]
    >>> fit = Whittle().fit(x)
    >>> print(f"{fit.hurst_:.1f} +- {fit.stderr_:.2f}")
    0.8 +- 0.01
    """

    model: str = parameter("fgn", "farima", "auto")
    ar_order: int = parameter(0, integer(0, 10))
    ma_order: int = parameter(0, integer(0, 10))
    white_noise: bool = parameter(False, BOOLEAN)

    _bounded = True

    def _prepare(self) -> "Whittle":
        super()._prepare()
        if self.model == "auto" and (self.ar_order or self.ma_order or self.white_noise):
            raise ValueError(
                'model="auto" chooses its own terms. Leave ar_order, ma_order and '
                'white_noise unset, or pass model="fgn" or "farima".'
            )
        return self

    def _min_length(self) -> int:
        return 16 + 4 * (self.ar_order + self.ma_order)

    def _blanks(self) -> dict[str, Any]:
        return super()._blanks() | {
            "stderr": np.nan,
            "model": "undefined",
            "ar": np.full(1 if self.model == "auto" else self.ar_order, np.nan),
            "ma": np.full(self.ma_order, np.nan),
            "noise_sigma": np.nan,
        }

    def _fit_models(self, noise: Rows) -> list[tuple[np.ndarray, Model, Fit]]:
        """Return each model in use, with the rows that use it and their fit."""
        bands, differences = octave_bands(noise.n), int(self.signal == "fbm")
        weights = bands.condense(noise.periodogram)
        if self.model == "auto":
            choice = choose_model(weights, bands, differences)
            chosen = []
            for index, model in enumerate(candidates(differences)):
                if (rows := np.flatnonzero(choice.winner == index)).size:
                    fit = choice.fits[index]._replace(stderr=choice.stderr)
                    chosen.append((rows, model, Fit(*(field[rows] for field in fit))))
            return chosen
        model = Model(
            self.model,
            self.ar_order,
            self.ma_order,
            bool(self.white_noise),
            differences,
        )
        ordinates = None
        if self.ar_order > 1 or self.ma_order:  # sharp peaks would fall between the nodes
            frequencies = fourier_frequencies(noise.n)
            ordinates = Ordinates(noise.periodogram, frequencies, np.ones(frequencies.size))
        return [
            (
                np.arange(len(noise)),
                model,
                fit_model(model, weights, bands, ordinates=ordinates),
            )
        ]

    def _fitted_spectrum(self, noise: Rows) -> np.ndarray:
        """Return the fitted spectrum, on the frequencies and scale of the periodogram."""
        spectrum = np.empty_like(noise.periodogram)
        for rows, model, fit in self._fit_models(noise):
            spectrum[rows] = model.spectrum(fit.parameters, fourier_frequencies(noise.n))
        return spectrum * np.mean(noise.periodogram / spectrum, axis=1, keepdims=True)

    def _estimate(self, rows: Rows, results: Results) -> None:
        results.update(ar=0, noise_sigma=0)
        for index, model, fit in self._fit_models(rows):
            results["hurst"][index] = fit.parameters[:, 0]
            results["stderr"][index] = fit.stderr
            results["model"][index] = model.name
            results["ar"][index, : model.ar_order] = model.ar(fit.parameters)
            results["ma"][index] = model.ma(fit.parameters)
            if model.ar_order:  # at its limit, the AR factor stands in for a summation
                note_at_bound(
                    self.signal, results, index[fit.parameters[:, 1] >= model.largest_partial]
                )
            if model.white_noise:
                sigmas = _split_sigma(rows.take(index), model, fit.parameters)
                results["sigma"][index], results["noise_sigma"][index] = sigmas
        results["hurst"][rows.lacks_spectrum()] = np.nan


def _split_sigma(
    noise: Rows, model: Model, parameters: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return σ of the fractal signal and of the white noise, from their fitted powers."""
    bands = octave_bands(noise.n)
    total = model.spectrum(parameters, bands.frequencies) @ bands.counts
    white = model.noise_spectrum(parameters, bands.frequencies) @ bands.counts
    scale = noise.sum_of_squares / noise.n * bands.size / total
    return (
        sample_sigma(noise, parameters[:, 0]) * np.sqrt(1 - white / total),
        noise.unit * np.sqrt(scale * model.noise_ratio(parameters)),
    )
