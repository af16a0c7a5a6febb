"""Draw the missing points of series from their joint fit."""

from zlib import crc32

import numpy as np

from .._base.doubts import note_sparse
from .._base.results import Results
from .._base.rows import screen
from .._numerics.gaps.conditioning import condition
from .._numerics.spectral.narrow_bins import bins_for
from .groups import Group, fit_rows
from .joint.tails import TIE


def cleaned_with_draws(group: Group, seed: int = 0) -> np.ndarray:
    """Return the cleaned rows, with random draws instead of expected values in their gaps."""
    fit, missing = group.fit, group.rows.missing
    if missing is None:
        return fit.cleaned
    bins, white = bins_for(group.rows.n), np.empty_like(fit.cleaned)
    for noise, series in zip(white, group.rows.with_gaps, strict=True):
        # Channels with the same gaps must get different draws, and a row's draws must not
        # depend on its position in the batch or on its units. So the signs of its steps are
        # part of the seed.
        steps = np.diff(series[~np.isnan(series)])
        moves = np.sign(steps) * (np.abs(steps) > TIE * np.abs(steps).mean())
        sign = moves[np.abs(moves).argmax()]  # a negated row gets negated draws
        pattern = crc32(np.packbits(sign * moves > 0).tobytes())
        noise[:] = sign * np.random.default_rng([seed, pattern]).standard_normal(bins.n)
    level, unit = fit.cleaned.mean(axis=1, keepdims=True), fit.unit[:, None]
    values, drifts = (fit.cleaned - level) / unit, fit.estimate.order > 0
    drawn = condition(
        bins, values, missing, fit.spectrum_fit.spectrum, bins.transform(white), drifts
    )
    return np.where(missing, level + unit * drawn, fit.cleaned)


def fill_gaps(values: np.ndarray, results: Results, signal: str, seed: int) -> np.ndarray:
    """Fill the gaps of unpadded rows with random draws, and reject rows that have no fit."""
    filled, gappy = values.copy(), np.flatnonzero(np.isnan(values).any(axis=1))
    notes = Results(gappy.size, {})
    for index, rows in screen(values[gappy], notes):
        part = Results(len(rows), {})
        for group in fit_rows(rows, part, signal):
            chosen, drawn = gappy[index[group.positions]], cleaned_with_draws(group, seed)
            drawn[group.fit.exact] = np.nan
            filled[chosen] = np.where(
                np.isnan(values[chosen]), drawn + group.fit.removed(), values[chosen]
            )
        note_sparse(rows, part)
        notes.insert(index, part)
    results.insert(gappy, notes)
    filled[np.isnan(filled).any(axis=1)] = np.nan
    return filled
