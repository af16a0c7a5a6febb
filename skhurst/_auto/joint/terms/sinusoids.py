"""Sinusoids at any frequency, and their fit to the few DFT values around them.

Frequencies are in cycles per series, so the Fourier frequencies are whole numbers. A *line* is
a spectral line, that is, one sinusoid. Over the few frequencies around a line the noise is
almost white, and a fit to them is far cheaper than a pass over the series.
"""

from typing import NamedTuple

import numpy as np

MAX_CYCLES = 6
# The DFT values to which a line is fitted, as offsets from the nearest Fourier frequency.
_NEAR_OFFSETS = np.arange(-6, 7)
# The step of the numerical derivative with respect to frequency.
_FREQUENCY_STEP = 1e-5
# The penalty for a changing amplitude. By chance, its gain exceeds this in 1 line of 5,000.
_GROWTH_PENALTY = 7.0
# A line is a harmonic only if it is within this many cycles per series, or within 4 standard
# errors, of the multiple of the fundamental.
_FARTHEST_HARMONIC = 0.15


class Lines(NamedTuple):
    """The sinusoids of a batch: ``Re((amplitude + growth t/n) exp(2πi frequency t/n))``."""

    row: np.ndarray
    cycle: np.ndarray  # the cycle's number in its row
    harmonic: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    growth: np.ndarray

    @classmethod
    def at(cls, row: np.ndarray, frequency: np.ndarray) -> "Lines":
        """Return fundamentals that have yet to be fitted."""
        zero = np.zeros(row.size, dtype=complex)
        return cls(row, np.zeros_like(row), np.ones_like(row), frequency, zero, zero)

    @classmethod
    def none(cls) -> "Lines":
        return cls.at(np.zeros(0, dtype=int), np.zeros(0))

    def join(self, other: "Lines") -> "Lines":
        return Lines(*map(np.concatenate, zip(self, other, strict=True)))

    def select(self, chosen: np.ndarray) -> "Lines":
        return Lines(*(field[chosen] for field in self))

    def any(self, n_rows: int) -> np.ndarray:
        """Mark the rows that have a line."""
        return np.bincount(self.row, minlength=n_rows) > 0

    def of(self, rows: np.ndarray) -> "Lines":
        """Return the lines of these rows, given in ascending order, renumbered from 0."""
        lines = self.select(np.isin(self.row, rows))
        return lines._replace(row=np.searchsorted(rows, lines.row))

    def with_rows(self, rows: np.ndarray, part: "Lines") -> "Lines":
        """Replace the lines of these rows; the reverse of ``of``."""
        return self.select(~np.isin(self.row, rows)).join(part._replace(row=rows[part.row]))

    def series(self, n_rows: int, n: int) -> np.ndarray:
        """Return the sum of each row's lines."""
        total = self._sum(self.amplitude, n_rows, n)
        if self.growth.any():
            total += self._sum(self.growth, n_rows, n) * (np.arange(n) / n)
        return total

    def _sum(self, amplitude: np.ndarray, n_rows: int, n: int) -> np.ndarray:
        """Return the sum of each row's sinusoids, with these amplitudes.

        With t = width · a + b, each sinusoid is the product of a factor in a and a factor in b.
        So only about 2√n exponentials are needed for each.
        """
        if not self.row.size:
            return np.zeros((n_rows, n))
        order, width = np.argsort(self.row, kind="stable"), int(np.sqrt(n)) + 1
        row = self.row[order]
        slot = np.arange(row.size) - np.searchsorted(row, row)
        turns = 2j * np.pi / n * self.frequency[order, None] * np.arange(width)
        coarse, fine = np.zeros((2, n_rows, width, slot.max() + 1), dtype=complex)
        coarse[row, :, slot] = amplitude[order, None] * np.exp(turns * width)
        fine[row, :, slot] = np.exp(-turns)
        return (coarse.view(float) @ fine.view(float).swapaxes(1, 2)).reshape(n_rows, -1)[:, :n]


def _kernels(frequency: np.ndarray, near: np.ndarray, n: int) -> np.ndarray:
    """Return the DFTs of cos and of -sin at these frequencies, at the indices ``near``."""

    def dirichlet(sign: int) -> np.ndarray:
        offset = sign * frequency[:, None] - near
        offset -= n * np.rint(offset / n)
        size = np.sqrt(n) * np.sinc(offset) / np.sinc(offset / n)
        return size * np.exp(1j * np.pi * (1 - 1 / n) * offset)

    up, down = dirichlet(1), dirichlet(-1)
    return np.array([up + down, 1j * (up - down)]) / 2


class _Shapes:
    """The DFTs of lines at some frequencies, and weighted least-squares fits of them."""

    def __init__(
        self, frequency: np.ndarray, near: np.ndarray, weights: np.ndarray, n: int
    ) -> None:
        self.weights, self.kernels = weights, _kernels(frequency, near, n)
        self.slopes = (
            _kernels(frequency + _FREQUENCY_STEP, near, n) - self.kernels
        ) / _FREQUENCY_STEP
        cos, sin = self.kernels
        cc, ss, self.cs = self.dot(cos, cos), self.dot(sin, sin), self.dot(cos, sin)
        self.cc, self.ss = cc + 1e-9 * ss, ss + 1e-9 * cc  # at a period of 2 there is no sine

    def dot(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.einsum("lf,lf->l", self.weights, (left * right.conj()).real)

    def steady(self, amplitude: np.ndarray) -> np.ndarray:
        return np.einsum("klf,kl->lf", self.kernels, np.array([amplitude.real, amplitude.imag]))

    def growing(self, growth: np.ndarray) -> np.ndarray:
        """Return the DFTs of sinusoids whose amplitude is ``growth`` times t/n.

        They come from the derivative in frequency, which is the sinusoid times 2πi t/n.
        """
        factors = np.array([growth.imag, -growth.real]) / (2 * np.pi)
        return np.einsum("klf,kl->lf", self.slopes, factors)

    def amplitude_of(self, values: np.ndarray) -> np.ndarray:
        c, s = (self.dot(values, kernel) for kernel in self.kernels)
        solved = c * self.ss - s * self.cs + 1j * (s * self.cc - c * self.cs)
        return solved / (self.cc * self.ss - self.cs**2)

    def regress(self, values: np.ndarray, growth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return xᵀy and xᵀx for the regression of ``values`` on a growing sinusoid x.

        The sinusoid of constant amplitude is first projected out of x.
        """
        shape = self.growing(growth)
        shape -= self.steady(self.amplitude_of(shape))
        return self.dot(shape, values), self.dot(shape, shape) + 1e-30


class Refit(NamedTuple):
    lines: Lines
    gain: np.ndarray  # the gain in log-likelihood from each line
    left: np.ndarray  # the mean of the residual I/f around each line
    misplaced: np.ndarray  # whether a line fits better at a frequency that is not a harmonic


def _whole_period(frequency: np.ndarray, stderr: np.ndarray, n: int) -> np.ndarray:
    """Round the periods that are whole numbers within their sampling error."""
    whole = n / np.rint(n / frequency)
    return np.where(np.abs(whole - frequency) < np.minimum(2.5 * stderr, 0.5), whole, frequency)


def refit(lines: Lines, dft: np.ndarray, floor: np.ndarray, n: int, rounds: int) -> Refit:
    """Fit amplitudes, and in ``rounds`` Gauss-Newton steps each cycle's frequency.

    ``dft`` is the DFT of the rows minus the current lines, and ``floor`` is its spectrum. Each
    line is added back on its own, so that its fit is free of leakage from the others.
    """
    frequency, cycle = lines.frequency, lines.row * MAX_CYCLES + lines.cycle
    near = np.rint(frequency).astype(int)[:, None] + _NEAR_OFFSETS
    inside, near = (near >= 1) & (near <= n // 2), np.clip(near, 1, n // 2)
    weights, rest = inside / floor[lines.row[:, None], near], dft[lines.row[:, None], near]
    shapes = _Shapes(frequency, near, weights, n)
    data = rest + shapes.steady(lines.amplitude) + shapes.growing(lines.growth)
    for to_come in range(rounds, -1, -1):
        steady = shapes.amplitude_of(data)
        score, information = shapes.regress(data, steady)
        growth = steady * score / information * (score**2 > _GROWTH_PENALTY * information)
        amplitude = shapes.amplitude_of(data - shapes.growing(growth))
        misfit = data - shapes.steady(amplitude) - shapes.growing(growth)
        # A small change of frequency is equivalent to a growth that is 90° out of phase. At a
        # period of 2 there is no such component.
        turning = 2j * np.pi * steady * (np.abs(frequency - n / 2) >= 0.5)
        score, information = shapes.regress(misfit, turning)
        total = np.bincount(cycle, lines.harmonic**2 * information)[cycle]
        step = np.bincount(cycle, lines.harmonic * score)[cycle] / total
        if to_come:
            fundamental = frequency / lines.harmonic + np.clip(step, -0.4, 0.4)
            if to_come == 1:
                fundamental = _whole_period(fundamental, (2 * total) ** -0.5, n)
            frequency = lines.harmonic * fundamental
            shapes = _Shapes(frequency, near, weights, n)
    offset = np.abs(score / information - lines.harmonic * step)
    beside = inside & (np.abs(near - frequency[:, None]) < 3.5)
    return Refit(
        lines._replace(frequency=frequency, amplitude=amplitude, growth=growth),
        shapes.dot(rest, rest) - shapes.dot(misfit, misfit),
        np.sum(beside * weights * np.abs(misfit) ** 2, axis=1) / beside.sum(axis=1),
        offset > np.maximum(_FARTHEST_HARMONIC, 4 / np.sqrt(2 * information)),
    )
