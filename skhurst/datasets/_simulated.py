"""Generators of fGn, fBm and FARIMA."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input.parameters import HURST, check, integer, make_generator, number, sequence
from .._numerics import simulation

_EXACT = {"davies-harte": simulation.davies_harte, "hosking": simulation.hosking}
_INEXACT = {
    "spectral": simulation.spectral_synthesis,
    "sra": simulation.random_addition,
}
# Hosking's recursion takes quadratic time, so the length of a series is limited.
_LONGEST_HOSKING = 2**16
# The limit on n_series × n_timepoints², for the same reason.
_MOST_HOSKING_WORK = 2**39
# An ARMA filter with a longer impulse response than this is treated as non-stationary.
_LONGEST_RESPONSE = 2**22
# The most burn-in points, over all series together.
_MOST_BURN_IN = 2**30
# The most coefficients in ``ar``, and in ``ma``.
_MOST_TERMS = 1000


def _hurst_per_row(
    n_series: int, n_timepoints: int, hurst: Any, sigma: float, mean: float, method: str
) -> np.ndarray:
    """Check the arguments that all generators share."""
    check("n_series", n_series, integer(1))
    check("n_timepoints", n_timepoints, integer(1))
    check("hurst", hurst, HURST, sequence(HURST))
    check("sigma", sigma, number(0, closed=True))
    check("mean", mean, number())
    if np.ndim(hurst) and len(hurst) != n_series:
        raise ValueError(
            f"hurst has {len(hurst)} values for n_series={n_series}. Pass one number, "
            f"or n_series={len(hurst)}."
        )
    work = int(n_series) * int(n_timepoints) ** 2
    if method == "hosking" and (n_timepoints > _LONGEST_HOSKING or work > _MOST_HOSKING_WORK):
        raise ValueError(
            f'method="hosking" takes quadratic time and is limited to {_LONGEST_HOSKING:,} '
            f"points, and to n_series × n_timepoints² of {_MOST_HOSKING_WORK:.0e}. "
            'method="davies-harte" is just as exact, at any length.'
        )
    return np.broadcast_to(np.asarray(hurst, dtype=float), n_series)


def make_fgn(
    n_series: int = 1,
    n_timepoints: int = 1024,
    *,
    hurst: ArrayLike,
    sigma: float = 1.0,
    mean: float = 0.0,
    method: str = "davies-harte",
    random_state: Any = None,
) -> np.ndarray:
    """Simulate fractional Gaussian noise.

    Its autocovariance at lag k is ``σ²/2 (|k+1|^2H - 2|k|^2H + |k-1|^2H)``.

    Parameters
    ----------
    n_series, n_timepoints : int, default=1 and 1024
        The shape of the result.
    hurst : float or array-like of shape (n_series,)
        H, strictly between 0 and 1.
    sigma, mean : float, default=1.0 and 0.0
        The standard deviation and the mean of the process.
    method : {"davies-harte", "hosking", "spectral", "sra"}, default="davies-harte"
        Circulant embedding and Hosking's recursion (quadratic, up to 65,536 points) are
        exact. Spectral synthesis and successive random addition are **inexact**, and
        are included only to demonstrate that.
    random_state : int, Generator or RandomState, default=None
        The seed. NumPy's global state is never used.

    Returns
    -------
    X : ndarray of shape (n_series, n_timepoints)
        One series per row.

    References
    ----------
    Caccia, Percival, Cannon, Raymond and Bassingthwaighte (1997), Physica A 246,
    609-632.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> make_fgn(2, 100, hurst=[0.3, 0.8], random_state=0).shape
    (2, 100)
    """
    check("method", method, *_EXACT, *_INEXACT)
    per_row = _hurst_per_row(n_series, n_timepoints, hurst, sigma, mean, method)
    sample: Any = _EXACT.get(method) or _INEXACT[method]
    noise = sample(make_generator(random_state), per_row, int(n_timepoints))
    noise *= sigma
    noise += mean
    return noise


def make_fbm(
    n_series: int = 1,
    n_timepoints: int = 1024,
    *,
    hurst: ArrayLike,
    sigma: float = 1.0,
    mean: float = 0.0,
    method: str = "davies-harte",
    random_state: Any = None,
) -> np.ndarray:
    """Simulate fractional Brownian motion: the running sum of :func:`make_fgn`.

    Its increment over k steps has standard deviation ``σ k^H``.

    Parameters
    ----------
    n_series, n_timepoints : int, default=1 and 1024
        The shape of the result.
    hurst : float or array-like of shape (n_series,)
        H, strictly between 0 and 1.
    sigma, mean : float, default=1.0 and 0.0
        The standard deviation and the mean of one step.
    method : {"davies-harte", "hosking", "spectral", "sra"}, default="davies-harte"
        As in :func:`make_fgn`; the last two are inexact.
    random_state : int, Generator or RandomState, default=None
        The seed.

    Returns
    -------
    X : ndarray of shape (n_series, n_timepoints)
        One path per row, from its first step on.

    References
    ----------
    Mandelbrot and Van Ness (1968), SIAM Review 10, 422-437.

    Examples
    --------
    >>> from skhurst.datasets import make_fbm
    >>> make_fbm(hurst=0.7, random_state=0).shape
    (1, 1024)
    """
    steps = make_fgn(
        n_series,
        n_timepoints,
        hurst=hurst,
        sigma=sigma,
        mean=mean,
        method=method,
        random_state=random_state,
    )
    return np.cumsum(steps, axis=1, out=steps)


def make_farima(
    n_series: int = 1,
    n_timepoints: int = 1024,
    *,
    hurst: ArrayLike,
    sigma: float = 1.0,
    mean: float = 0.0,
    ar: Sequence[float] = (),
    ma: Sequence[float] = (),
    method: str = "davies-harte",
    random_state: Any = None,
) -> np.ndarray:
    """Simulate FARIMA(p, d, q) exactly, with d = H - 1/2.

    The process is ``(1 - ar[0] B - …) (1 - B)^d x = (1 + ma[0] B + …) e``, where B is
    the backward shift and e is white noise.

    Parameters
    ----------
    n_series, n_timepoints : int, default=1 and 1024
        The shape of the result.
    hurst : float or array-like of shape (n_series,)
        H, strictly between 0 and 1.
    sigma, mean : float, default=1.0 and 0.0
        The standard deviation and the mean of x itself.
    ar, ma : sequence of float, default=()
        The coefficients; ``ar`` must be stationary.
    method : {"davies-harte", "hosking"}, default="davies-harte"
        As in :func:`make_fgn`.
    random_state : int, Generator or RandomState, default=None
        The seed.

    Returns
    -------
    X : ndarray of shape (n_series, n_timepoints)
        One series per row, stationary from its first point.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> from skhurst.datasets import make_farima
    >>> make_farima(3, 500, hurst=0.8, ar=[0.5], random_state=0).shape
    (3, 500)
    """
    check("method", method, *_EXACT)
    check("ar", ar, sequence(number(), 0, _MOST_TERMS))
    check("ma", ma, sequence(number(), 0, _MOST_TERMS))
    check("n_timepoints", n_timepoints, integer(1))
    terms = np.asarray(ar, dtype=float), np.asarray(ma, dtype=float)
    if (burn_in := simulation.response_length(*terms) - 1) > _LONGEST_RESPONSE:
        raise ValueError(
            f"ar={terms[0].tolist()} is not stationary, or too nearly so: every root of "
            "1 - ar[0] z - ar[1] z² - … must lie outside the unit circle."
        )
    per_row = _hurst_per_row(n_series, int(n_timepoints + burn_in), hurst, sigma, mean, method)
    if n_series * burn_in > _MOST_BURN_IN:
        raise ValueError(
            f"ar={terms[0].tolist()} needs {burn_in:,} points of burn-in before each series; "
            f"the limit is {_MOST_BURN_IN:,} in all. Pass a smaller n_series."
        )
    noise = simulation.through_arma(
        make_generator(random_state),
        per_row,
        int(n_timepoints),
        "farima",
        *terms,
        _EXACT[method],
    )
    noise *= sigma
    noise += mean
    return noise
