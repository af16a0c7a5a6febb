"""AutoHurst beyond fGn and fBm: other spectra, and awkward values, for docs/accuracy.md.

The seed differs from those on which the priors were chosen.
"""

from collections.abc import Callable

import numpy as np
from real_looking import HURST, N_SERIES, Cases, measure
from scipy.signal import lfilter

from skhurst import AutoHurst, Whittle
from skhurst.datasets import make_farima, make_fgn

rng = np.random.default_rng(1907)


def fgn(n: int, hurst: float = 0.5) -> np.ndarray:
    return make_fgn(N_SERIES, n, hurst=hurst, random_state=rng)


def with_spectrum(n: int, spectrum: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return the start of a longer series, so that its ends do not join."""
    gains = np.sqrt(spectrum(np.fft.rfftfreq(8 * n)[1:]))
    return np.fft.irfft(np.fft.rfft(fgn(8 * n)) * np.r_[0, gains])[:, :n]


def spectra(n: int) -> Cases:
    def through(b: list[float], a: list[float], noise: np.ndarray) -> np.ndarray:
        return lfilter(b, a, noise)[:, -n:]

    def farima() -> np.ndarray:
        return make_farima(N_SERIES, 2 * n, hurst=HURST, random_state=rng)

    return {
        "1/f": (lambda: with_spectrum(n, lambda f: 1 / f), 1),
        "f^-1.5": (lambda: with_spectrum(n, lambda f: f**-1.5), 1.25),
        "H = 0.7, MA(1) of -0.8": (lambda: through([1, -0.8], [1], fgn(2 * n, 0.7)), 0.7),
        "H = 0.7, MA(1) of -0.5": (lambda: through([1, -0.5], [1], fgn(2 * n, 0.7)), 0.7),
        "ARMA of 0.8 and -0.5": (lambda: through([1, -0.5], [1, -0.8], fgn(2 * n)), 0.5),
        "FARIMA, AR(1) of 0.5": (lambda: through([1], [1, -0.5], farima()), HURST),
        "a walk, steps AR(1) of 0.3": (
            lambda: through([1], [1, -0.3], fgn(2 * n)).cumsum(axis=1),
            1.5,
        ),
        "a knee at 40 points": (
            lambda: with_spectrum(n, lambda f: (f**2 + 40.0**-2) ** (-5 / 6)),
            0.5,
        ),
    }


def with_codes() -> np.ndarray:
    x = 12 + 10 * np.sin(2 * np.pi * np.arange(3650) / 365.25) + 3 * fgn(3650, 0.7)
    runs = rng.integers(0, 3648, (N_SERIES, 5, 1)) + np.arange(3)
    np.put_along_axis(x, runs.reshape(N_SERIES, -1), -99, axis=1)
    return x


AWKWARD: Cases = {
    "floods: lognormal(0, 2) through AR(1) of 0.9": (
        lambda: lfilter([1], [1, -0.9], np.exp(2 * fgn(4496)))[:, 400:],
        0.5,
    ),
    "6% of 3,650 points raised by 12": (
        lambda: fgn(3650, 0.7) + 12 * (rng.random((N_SERIES, 3650)) < 0.06),
        0.7,
    ),
    "a season, and five runs of -99 in 3,650": (with_codes, 0.7),
    "exp(2 fGn), 8,000 points": (lambda: np.exp(2 * fgn(8000, 0.8)), 0.8),
    "raw prices, 8,000 points": (lambda: np.exp(0.025 * fgn(8000).cumsum(axis=1)), 1.5),
    "differenced fGn, α = -0.3, 2,048 points": (lambda: np.diff(fgn(2049, 0.7)), -0.3),
    "fGn summed twice, α = 2.1, 512 points": (
        lambda: fgn(512, 0.1).cumsum(axis=1).cumsum(axis=1),
        2.1,
    ),
    "H = 0.95 + white noise of 0.4, 450 points": (
        lambda: fgn(450, 0.95) + 0.4 * fgn(450),
        0.95,
    ),
    "a walk + white noise of 1, 200 points": (lambda: fgn(200).cumsum(axis=1) + fgn(200), 1.5),
}


def rough_volatility(n_days: int = 2000, n_returns: int = 78) -> None:
    """Half the log of realised variance; log volatility is fBm with a daily step of 0.3."""
    hurst, days = rng.uniform(0.05, 0.3, N_SERIES // 2), []
    for h in hurst:
        steps = make_fgn(1, n_days * n_returns, hurst=h, random_state=rng)[0]
        returns = np.exp(0.3 * n_returns**-h * steps.cumsum()) * rng.standard_normal(steps.size)
        days.append(np.log(np.sum(returns.reshape(n_days, -1) ** 2, axis=1)) / 2)
    for exposure in (0, 1):
        fit = Whittle(signal="fbm", white_noise=True, exposure=exposure).fit(days)
        error, stated = (np.sqrt(np.mean(e**2)) for e in (fit.hurst_ - hurst, fit.stderr_))
        print(f"Whittle, exposure={exposure}: RMSE {error:.3f}, standard error {stated:.3f}")
    low, high = AutoHurst().fit(days).alpha_interval_.T - 1
    print(f"AutoHurst covers {np.mean((low <= hurst) & (hurst <= high)):.0%}")


if __name__ == "__main__":
    for length in (4096, 1024):
        measure(f"Other spectra, {length:,} points", spectra(length))
    measure("Awkward values", AWKWARD)
    rough_volatility()
    measure("Other spectra, 256 points", spectra(256))
