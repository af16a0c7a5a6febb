"""Find cycles of any period, with their harmonics.

Frequencies are in cycles per series. A *line* is a spectral line, that is, one sinusoid.
"""

import numpy as np
from scipy import fft

from ...._numerics.gaps.bridges import bridged, runs
from ...._numerics.spectral.binned import STOP_BAND_POWER_SHARE
from ...._numerics.spectral.densities import difference_gain
from ...._numerics.spectral.narrow_bins import polynomials
from ...._numerics.windows import row_dot
from .base import Screened, Term
from .sinusoids import MAX_CYCLES, Lines, refit

# A cycle must repeat at least this many times within the series.
_FEWEST_REPEATS = 2.75
_MOST_HARMONICS = 96
# The strongest line of a cycle may be any harmonic up to this one.
_LARGEST_DIVISOR = 32
# The background spectrum at a frequency is estimated from this many frequencies on each side.
_BACKGROUND_HALF_WIDTH = 16
# The frequency of a harmonic is known, so its penalty is lower than that of a new cycle. For
# the k-th harmonic it is this plus log k.
_HARMONIC_PENALTY = 4.0
# A peak is too broad to be a cycle if the mean residual I/f around the fitted line exceeds this
# share of the line's gain.
_BROAD_PEAK_SHARE = 1 / 8
# A background below this share of the highest power is only the side lobes of the taper.
_LEAST_BACKGROUND = 1e-14


def cycle_penalty(n: int) -> float:
    """Return a penalty that chance exceeds at some frequency in about 1 series of 100."""
    return np.log(n) + 6


def _background(power: np.ndarray) -> np.ndarray:
    """Return the background spectrum, from a running regression of log I on log λ."""
    m = power.shape[1] - 1
    size, x = min(2 * _BACKGROUND_HALF_WIDTH + 1, m), np.log(np.arange(1, m + 1))
    first = np.clip(np.arange(m) - _BACKGROUND_HALF_WIDTH, 0, m - size)

    def running_mean(terms: np.ndarray) -> np.ndarray:
        sums = np.cumsum(terms, axis=-1)
        sums[..., size:] -= sums[..., :-size].copy()
        return sums[..., size - 1 :] / size

    logs = np.log(power[:, 1:] + 1e-30)
    fitted = running_mean(logs)[:, first]
    # At higher frequencies a window is so narrow in log λ that its mean is enough.
    low = min(m, 4 * size)
    x, first = x[:low], np.minimum(first[:low], low - size)
    centre = running_mean(x)
    slope = running_mean(logs[:, :low] * x) - centre * running_mean(logs[:, :low])
    slope /= running_mean(x**2) - centre**2
    reach = low if low == m else low - _BACKGROUND_HALF_WIDTH
    fitted[:, :reach] += (slope[:, first] * (x - centre[first]))[:, :reach]
    return np.exp(np.hstack([fitted[:, :1], fitted]) + np.euler_gamma)


def _tapered_power(dft: np.ndarray, n: int) -> np.ndarray:
    """Return the periodogram under a Hann taper, in which a strong line does not leak."""
    edged = np.hstack([dft[:, 1:2].conj(), dft, dft[:, -2 + n % 2, None].conj()])
    # The DFT at frequency 0 is replaced, which gives the series the mean that causes the least
    # leakage under the taper.
    edged[:, 1] = edged[:, 2].real
    tapered = 2 * edged[:, 1:-1] - edged[:, :-2] - edged[:, 2:]
    return (tapered.real**2 + tapered.imag**2) / 6


def _divisor(ratio: np.ndarray, lines: Lines) -> np.ndarray:
    """Return which harmonic each line is: the k whose lower harmonics show most clearly."""
    divisors = np.arange(1, _LARGEST_DIVISOR + 1)
    lower = divisors < divisors[:, None]
    places = lines.frequency[:, None, None] * (lower * divisors / divisors[:, None])
    heights = ratio[lines.row[:, None, None], np.rint(places).astype(int)]
    # One strong line may belong to another cycle, so its height is capped. It can then outweigh
    # at most two missing harmonics.
    support = np.sum(lower * (np.minimum(heights, 12) - 4), axis=2) - 4 * (divisors > 1)
    support[lines.frequency[:, None] / divisors < _FEWEST_REPEATS] = -1
    return 1 + support.argmax(axis=1)


def _with_harmonics(ratio: np.ndarray, lines: Lines, n: int) -> Lines:
    """Return the lines with those of their harmonics that may be there."""
    harmonics = np.arange(1, _MOST_HARMONICS + 1)
    divisor = _divisor(ratio, lines)
    places = (lines.frequency / divisor)[:, None] * harmonics
    heights = ratio[lines.row[:, None], np.minimum(np.rint(places).astype(int), n // 2)]
    # The taper halves a line's height at worst.
    shows = (heights > (_HARMONIC_PENALTY + np.log(harmonics)) / 2) | (harmonics <= 3)
    shows = (shows & (places < n / 2 + 0.5)) | (harmonics == divisor[:, None])
    # The search for harmonics stops at the first long run of weak ones, so that the sinusoids
    # of other cycles are not included.
    strong = (heights > 2 * _HARMONIC_PENALTY) | (harmonics <= divisor[:, None])
    last = np.maximum.accumulate(strong * harmonics, axis=1)
    ended = np.logical_or.accumulate(harmonics - last > 8, axis=1)
    which, index = np.nonzero(shows & ~ended)
    return Lines.at(lines.row[which], places[which, index])._replace(harmonic=index + 1)


def _spectra(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the DFT, the background spectrum, and the tapered periodogram divided by it."""
    n = values.shape[1]
    dft, line = fft.rfft(values, norm="ortho"), polynomials(n)[1][0]
    power = _tapered_power(dft, n)
    floor = np.maximum(_background(power), _LEAST_BACKGROUND * power.max(axis=1, keepdims=True))
    # The background is raised in a stop band, where side lobes would be mistaken for lines.
    steepest = (
        difference_gain(2 * np.pi / n * np.arange(_BACKGROUND_HALF_WIDTH, floor.shape[1]))
        ** 1.5
    )
    high = floor[:, _BACKGROUND_HALF_WIDTH:]
    np.maximum(
        high,
        STOP_BAND_POWER_SHARE * np.maximum.accumulate(high * steepest, axis=1) / steepest,
        out=high,
    )
    # A straight line is fitted and removed, or the jump from the last point to the first would
    # leak power into the frequencies around every sinusoid.
    inner = slice(1, line.size + 1)
    weights = 1 / floor[:, inner]
    tilt = row_dot((dft[:, inner] * line.conj()).real, weights) / (weights @ np.abs(line) ** 2)
    dft[:, inner] -= tilt[:, None] * line
    return dft, floor, power / floor


def _strongest(
    dft: np.ndarray, floor: np.ndarray, ratio: np.ndarray, n: int, broad: np.ndarray
) -> Lines:
    """Return each row's strongest cycle with its harmonics, if it is significant and narrow."""
    first = int(np.ceil(_FEWEST_REPEATS))
    power = np.pad(ratio * floor, [(0, 0), (0, 1)])
    is_local_maximum = power[:, first:-1] >= np.maximum(
        power[:, first - 1 : -2], power[:, first + 1 :]
    )
    peak = first + np.argmax(ratio[:, first:] * is_local_maximum, axis=1)
    rows = np.flatnonzero(ratio[np.arange(len(dft)), peak] > cycle_penalty(n) / 2)
    if not rows.size:
        return Lines.none()
    # The fit starts at a frequency between the peak and its higher neighbour, interpolated from
    # the ratio of their amplitudes.
    peak = peak[rows]
    side = np.where(power[rows, peak + 1] > power[rows, peak - 1], 1, -1)
    share = np.sqrt(power[rows, peak + side] / power[rows, peak])
    start = np.where(peak == n // 2, n / 2, peak + side * (2 * share - 1) / (share + 1))
    found = refit(Lines.at(rows, start), dft, floor, n, 2)
    # The background is estimated from few values, so the gain is computed as in an F test. The
    # taper hides a period of high variance at either end of the series, so the background is
    # also compared with the untapered periodogram.
    sample = np.abs(dft[rows, 1::3]) ** 2 / floor[rows, 1::3]
    variance_ratio = np.maximum(np.exp(np.log(sample + 1e-30).mean(axis=1) + np.euler_gamma), 1)
    dof = 2 * min(2 * _BACKGROUND_HALF_WIDTH, n // 2) / np.minimum(variance_ratio, 4)
    accepted = dof * np.log1p(found.gain / variance_ratio / dof) > cycle_penalty(n)
    accepted &= (found.left < broad[rows] * found.gain) & (
        found.lines.frequency >= _FEWEST_REPEATS
    )
    accepted &= found.lines.frequency <= n / 2
    if not accepted.any():
        return Lines.none()
    lines = _with_harmonics(ratio, found.lines.select(accepted), n)
    found = refit(lines, dft, floor, n, 0)
    own = np.abs(lines.frequency - start[np.searchsorted(rows, lines.row)]) < 1
    significant = found.gain > (_HARMONIC_PENALTY + np.log(lines.harmonic)) * np.maximum(
        found.left / 2, 1
    )
    return found.lines.select(own | (significant & ~found.misplaced))


def update_cycles(
    values: np.ndarray, lines: Lines, absent: np.ndarray
) -> tuple[Lines, np.ndarray, np.ndarray]:
    """Refit the known cycles and add new ones; return them, their sum and each row's gain."""
    n_rows, n = values.shape
    rows, gains, total = np.arange(n_rows), np.zeros(n_rows), lines.series(n_rows, n)
    # A long gap makes a sinusoid leak power into the neighbouring frequencies, which broadens
    # its peak. So the limit on a peak's breadth rises with the share of points in long gaps.
    row, lengths, _ = runs(absent)
    lost = np.bincount(row, lengths * (lengths > n // _BACKGROUND_HALF_WIDTH), n_rows)
    broad = _BROAD_PEAK_SHARE + lost / (n - lost) / 3
    for _ in range(5 * MAX_CYCLES):
        dft, floor, ratio = _spectra(bridged(values[rows] - total[rows], absent[rows]))
        known, gained, count = lines.of(rows), np.zeros(rows.size), np.zeros(rows.size, int)
        if known.row.size:
            known, gain, _, _ = refit(known, dft, floor, n, 1)
            np.add.at(gained, known.row, gain)
            np.maximum.at(count, known.row, known.cycle + 1)
        # The residual of a cycle that has not converged would be mistaken for another cycle.
        unsettled = gained > cycle_penalty(n) / 2
        ratio[unsettled | (count == MAX_CYCLES)] = 0
        # Two lines at nearly the same frequency are almost collinear, and their fit would
        # diverge.
        taken = np.zeros(ratio.shape, dtype=bool)
        beside = np.rint(known.frequency).astype(int)[:, None] + np.arange(-2, 3)
        taken[known.row[:, None], np.minimum(beside, n // 2)] = True
        new = _strongest(dft, floor, ratio * ~taken, n, broad[rows])
        new = new.select(
            ~taken[new.row, np.minimum(np.rint(new.frequency).astype(int), n // 2)]
        )
        known = known.join(new._replace(cycle=count[new.row]))
        gained[new.row], unsettled[new.row] = np.inf, True
        changed = np.unique(known.row)
        total[rows[changed]] = known.of(changed).series(changed.size, n)
        lines, gains[rows] = lines.with_rows(rows, known), gains[rows] + gained
        if not (rows := rows[unsettled]).size:
            break
    return lines, total, gains


class Cycles(Term):
    """Periodic components, which are fitted apart from the regressors.

    Each sinusoid is fitted to the few DFT values around its frequency.
    """

    name = "cycles"

    def needs_search(self, screened: Screened) -> np.ndarray:
        whitened, values, n = screened.whitened, screened.values, screened.bins.n
        # A cycle may lie on a Fourier frequency, between two, or at a period of 2.
        on, between = (np.abs(dft).max(axis=1) ** 2 for dft in (whitened, np.diff(whitened)))
        alternating = values[:, ::2].sum(axis=1) - values[:, 1::2].sum(axis=1)
        at_two = (alternating * screened.root[:, -1]) ** 2 / (2 * n)
        return np.maximum(np.maximum(on, between / 2), at_two) > cycle_penalty(n)
