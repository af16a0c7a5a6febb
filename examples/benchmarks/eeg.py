"""SpectralExponent against FOOOF on simulated EEG, and the cost of ScalingRanges.

It needs the packages fooof and neurodsp. The seed differs from that of the penalties.
"""

import warnings

import numpy as np
from fooof import FOOOF
from neurodsp.sim import sim_bursty_oscillation, sim_powerlaw
from scipy.signal import lfilter, welch
from timing import heading, row, seconds, start

from skhurst import AutoHurst, ScalingRanges, SpectralExponent
from skhurst.datasets import make_fgn

N_SERIES, RATE = 300, 250
# FOOOF is given the best of these for each case.
SETTINGS = [
    {"peak_width_limits": (1, 8), "max_n_peaks": most, "min_peak_height": least}
    for most, least in [(6, 0.1), (3, 0.15), (2, 0.2)]
]
rng = np.random.default_rng(2021)


def uniform(low: float, high: float) -> np.ndarray:
    return rng.uniform(low, high, (N_SERIES, 1))


def steady(beta: np.ndarray, duration: int, knee: float = 0) -> np.ndarray:
    """Return a background under an alpha and a beta peak, Gaussian in log power."""
    n = RATE * duration
    f = np.fft.rfftfreq(2 * n, 1 / RATE)[1:]
    decades = uniform(0.5, 1.2) * np.exp(-(((f - uniform(8, 12)) / uniform(0.8, 1.5)) ** 2) / 2)
    decades += uniform(0.2, 0.5) * np.exp(-(((f - uniform(17, 24)) / uniform(1.5, 3)) ** 2) / 2)
    gains = np.pad(np.sqrt(10**decades / (knee**beta + f**beta)), [(0, 0), (1, 0)])
    return np.fft.irfft(np.fft.rfft(rng.standard_normal((N_SERIES, 2 * n))) * gains)[:, :n]


def bursting(beta: float) -> np.ndarray:
    bursts = sim_bursty_oscillation(60, RATE, 10, cycle="asine", rdsym=0.35)
    return sim_powerlaw(60, RATE, -beta) + 2 * 0.3**beta * bursts


def fooof(X: np.ndarray, top: float, mode: str, settings: dict) -> np.ndarray:
    frequencies, densities = welch(X, RATE, nperseg=2 * RATE)
    model, found = FOOOF(aperiodic_mode=mode, verbose=False, **settings), []
    for density in densities:
        model.fit(frequencies, density, (1, top))
        found.append(model.aperiodic_params_[-1])
    return np.array(found)


def race(
    label: str, X: np.ndarray, beta: np.ndarray, top: float = 40, mode: str = "fixed"
) -> None:
    def rmse(found: np.ndarray) -> float:
        return np.sqrt(np.nanmean((found - beta[:, 0]) ** 2))

    ours = SpectralExponent(frequency_range=(1, top), sampling_rate=RATE).fit(X)
    errors = [rmse(fooof(X, top, mode, settings)) for settings in SETTINGS]
    best, (low, high) = SETTINGS[np.argmin(errors)], ours.beta_interval_.T[..., None]
    mine, theirs = seconds(lambda: ours.predict(X), lambda: fooof(X, top, mode, best), rounds=3)
    covered = np.mean((low < beta) & (beta < high))
    cells = f"{rmse(ours.beta_):.3f}", f"{min(errors):.3f}", f"{covered:.0%}"
    row([label, *cells, f"{theirs / mine:.1f}×"])


def ranges() -> None:
    clean = make_fgn(300, 4096, hurst=0.7, random_state=0)
    for label, X in ("clean", clean), ("a knee", lfilter([1], [1, -0.9], clean)):
        times = seconds(*(lambda k=k, X=X: k().fit(X) for k in (ScalingRanges, AutoHurst)))
        print(f"ScalingRanges over AutoHurst, {label}: {times[0] / times[1]:.2f}×")


if __name__ == "__main__":
    start()
    warnings.simplefilter("ignore")
    np.random.seed(2)  # noqa: NPY002 (neurodsp draws from it)
    heading("Case", "RMSE of β", "FOOOF's", "Coverage", "Speed over FOOOF's")
    race("60 s", steady(beta := uniform(0.8, 2.2), 60), beta)
    race("10 s", steady(beta := uniform(0.8, 2.2), 10), beta)
    race("60 s, a knee at 5 Hz", steady(beta := uniform(2, 4), 60, 5), beta, 70, "knee")
    beta = uniform(0.8, 2.2)
    race("60 s of bursts at 10 Hz", np.array(list(map(bursting, beta[:, 0]))), beta)
    ranges()
