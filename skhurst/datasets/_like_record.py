"""The "model" surrogates: fGn with the season, short memory and distribution of a record.

The record is reduced to fGn in these steps, and each simulated fGn goes through them in
reverse.

1. A path is differenced, after taking logs if they suit it.
2. The values are replaced by their normal scores.
3. Cycles are removed from the mean, and the strongest one from the variance too.
4. If the spectrum is not a power law, a filter makes it one.
5. What is left gives the posterior of H and σ.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._auto.groups import Group, fit_rows
from .._auto.joint.parts import Parts, exact_period, parts_of
from .._auto.stationarity import is_near_one, is_path, note_near_one, within_gap_limit
from .._base.causes import NO_NOISE
from .._base.results import Results
from .._base.rows import Rows
from .._numerics.bounds import HIGH_EDGE, LOW_EDGE
from .._numerics.covariance import effective_dof
from .._numerics.exact.mean_and_sigma import Level, level_of
from .._numerics.gaps.bridges import bridged
from .._numerics.simulation import davies_harte
from .._numerics.skew import jumps_and_decays, normal_scores
from .._numerics.spectral.densities import fgn_spectrum
from .._numerics.spectral.narrow_bins import bins_for

# Beyond the record's extremes, the map from scores to values is extrapolated. Its slope at each
# end comes from this share of the values.
_TAIL_SHARE = 0.1
# The number of harmonics in the seasonal SD.
_SD_HARMONICS = 2
# The seasonal SD is never below this share of its mean.
_LEAST_SD = 0.2
# The distribution of the scores is estimated from about this many simulated points.
_TYPICAL_POINTS = 2**14
# As H nears 1, σ and the level of a series grow without bound. Draws of H are capped at this.
_HIGHEST_HURST = 0.95
# A positive path is modelled in logs, unless that makes its steps this much more variable.
_MOST_SD_RATIO_IN_LOGS = 1.25


def _values_at(scores: np.ndarray, typical: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Map scores to values, so that the ``typical`` scores get the observed distribution."""
    values, places = np.sort(seen), (np.arange(seen.size) + 0.5) * typical.size / seen.size
    own = np.sort(typical, axis=None)[places.astype(int)]
    inner = int(np.ceil(_TAIL_SHARE * seen.size))
    mapped = np.interp(scores, own, values)
    fall = (values[inner] - values[0]) / (own[inner] - own[0]) * (own[0] - scores).clip(0)
    rise = (values[-1] - values[~inner]) / (own[-1] - own[~inner]) * (scores - own[-1]).clip(0)
    # The lower tail of a positive record starts with the linear slope, but curves so that it
    # stays positive.
    if values[0] > 0:
        return mapped / (1 + fall / values[0]) + rise
    mapped += rise - fall
    return mapped.clip(0) if values[0] == 0 else mapped


class _Season(NamedTuple):
    """The mean and the SD at any time, as sums of sinusoids."""

    frequencies: np.ndarray
    means: np.ndarray
    sds: np.ndarray

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        waves = _waves(times, self.frequencies)
        return waves @ self.means, np.maximum(waves @ self.sds, _LEAST_SD)

    def added_to(self, noises: np.ndarray, start: int) -> np.ndarray:
        mean, sd = self.at(np.arange(noises.shape[1]) - start)
        return mean + sd * noises


def _waves(times: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    turns = 2 * np.pi * np.outer(times, frequencies)
    return np.stack([np.cos(turns), np.sin(turns)], axis=2).reshape(times.size, -1)


def _fit_season(scores: np.ndarray, parts: Parts) -> _Season:
    """Fit the seasonal mean and SD. Without a cycle, the mean is constant and the SD is 1."""
    cycles = [
        np.arange(1, max(count, _SD_HARMONICS) + 1) / exact_period(period, scores.size)
        for period, count in zip(parts.periods, parts.harmonics, strict=True)
    ]
    frequencies, times = np.concatenate([[0], *cycles]), np.flatnonzero(~np.isnan(scores))
    waves = _waves(times, frequencies)
    means = np.linalg.lstsq(waves, scores[times], rcond=1e-3)[0]
    sizes, first = np.abs(scores[times] - waves @ means), 2 * (1 + _SD_HARMONICS)
    sds = np.zeros_like(means)
    sds[:first] = np.linalg.lstsq(waves[:, :first], sizes / sizes.mean(), rcond=1e-3)[0]
    return _Season(frequencies, means, sds)


def _log_gains(group: Group) -> np.ndarray:
    """Return the log of the filter that turns fGn into each row's spectrum, in each bin."""
    fit, frequencies = group.fit.spectrum_fit, bins_for(group.rows.n).frequencies
    hurst = group.fit.estimate.alpha.clip(LOW_EDGE, HIGH_EDGE)
    logs = np.log(fit.spectrum / fgn_spectrum(np.nan_to_num(hurst, nan=0.5), frequencies)) / 2
    return np.where(fit.is_plain[:, None], 0, logs - logs[:, :1])


def _filtered(values: np.ndarray, log_gains: np.ndarray, n_fitted: int) -> np.ndarray:
    if not log_gains.any():
        return values
    at = np.pi / values.shape[-1] * np.arange(values.shape[-1]).clip(0.5)
    gains = np.exp(np.interp(np.log(at), np.log(bins_for(n_fitted).frequencies), log_gains))
    return fft.idct(fft.dct(values) * gains)


def _draw_fgn(
    rng: np.random.Generator, level: Level, row: int, n_fitted: int, count: int, n: int
) -> np.ndarray:
    drawn, sigmas = level.draw(rng, row, count)
    hursts = np.minimum(drawn, _HIGHEST_HURST)
    # σ is rescaled so that capping H does not change the expected sample variance at the
    # record's length.
    sigmas *= np.sqrt(effective_dof(n_fitted, drawn) / effective_dof(n_fitted, hursts))
    return sigmas[:, None] * davies_harte(rng, hursts, n)


def _draw_group(
    group: Group, records: np.ndarray, results: Results, starts: np.ndarray, seed: int
) -> None:
    """Simulate series like the records whose normal scores were fitted.

    ``starts`` is the position in the simulated series at which each record begins.
    """
    rows, (_, count, n) = group.rows, results["series"].shape
    rest, gains = np.where(np.isnan(records), np.nan, rows.values), _log_gains(group)
    seasons = list(map(_fit_season, rest, parts_of(group.fit)))
    for row, season in enumerate(seasons):
        mean, sd = season.at(np.arange(rows.n))
        rest[row] = (rest[row] - mean) / sd
        if rows.missing is not None:  # the filter needs a value at every point
            filled = (group.fit.cleaned[row] - rows.level[row]) / rows.unit[row]
            np.copyto(rest[row], filled, where=rows.missing[row])
        rest[row] = _filtered(rest[row], -gains[row], rows.n)
    level = level_of(rest, rows.missing)
    usable, centres = ~group.fit.exact & np.isfinite(level.mean), level.mean
    for row in np.flatnonzero(usable).tolist():
        rng, record = np.random.default_rng(seed), records[row]
        season, gain = seasons[row], gains[row]
        # With ties or a season the scores are not quite normal, so their distribution is
        # simulated too.
        typical = _draw_fgn(rng, level, row, rows.n, 1 + _TYPICAL_POINTS // rows.n, rows.n)
        typical += rest[row].mean() - typical.mean(axis=1, keepdims=True)
        noises = centres[row] + _draw_fgn(rng, level, row, rows.n, count, n)
        results["series"][row] = _values_at(
            season.added_to(_filtered(noises, gain, rows.n), starts[row]),
            season.added_to(_filtered(typical, gain, rows.n), 0),
            record[~np.isnan(record)],
        )
    results.reject(NO_NOISE, ~usable & ~group.fit.exact)
    note_near_one(results, usable & is_near_one(level.hurst))


def _draw_noises(noises: Rows, results: Results, starts: np.ndarray, seed: int) -> None:
    records, missing = noises.with_gaps, noises.missing
    scores = normal_scores(records)
    rows = Rows.standardise(scores if missing is None else bridged(scores, missing), missing)
    for group in fit_rows(rows, results, "fgn", ["cycles"], within_gap_limit(rows, results)):
        index, part = group.positions, Results(group.positions.size, results.blanks)
        _draw_group(group, records[index], part, starts[index], seed)
        results.insert(index, part)


def _suits_logs(paths: np.ndarray) -> np.ndarray:
    """Mark the positive paths, such as prices, that suit logs by Box and Cox's criterion."""
    logs = np.log(paths)
    in_logs = np.diff(logs).std(axis=1) * np.exp(logs.mean(axis=1))
    return in_logs < _MOST_SD_RATIO_IN_LOGS * np.diff(paths).std(axis=1)


def _draw_paths(paths: Rows, results: Results, starts: np.ndarray, seed: int) -> None:
    values = paths.original.copy()
    positive, in_logs = values.min(axis=1) > 0, _suits_logs(values)
    values[in_logs] = np.log(values[in_logs])
    _draw_noises(Rows.standardise(values, paths.missing).steps, results, starts + 1, seed)
    series = results["series"]
    # Each path starts at the record's first value. Adding the difference, instead of assigning
    # the value, keeps the NaN of a row that failed.
    series[:, :, 0] += values[:, :1] - series[:, :, 0]
    np.cumsum(series, axis=2, out=series)
    series[in_logs] = np.exp(series[in_logs])
    series[positive] = np.abs(series[positive])


def like_records(rows: Rows, results: Results, starts: np.ndarray, seed: int) -> None:
    """Fill in ``results["series"]``, of shape (rows, surrogates, time)."""
    paths = np.zeros(len(rows), dtype=bool)
    for group in fit_rows(rows, results, "auto", ["cycles"], if_short=""):
        # Daily river flows look like a path, but they fall back after each flood, so such
        # series are simulated as noises.
        paths[group.positions] = is_path(group.fit) & ~jumps_and_decays(group.rows.values)
    for chosen, draw in ((~paths, _draw_noises), (paths, _draw_paths)):
        if (index := np.flatnonzero(chosen & ~results.noted())).size:
            part = Results(index.size, results.blanks)
            draw(rows.take(index), part, starts[index], seed)
            results.insert(index, part)
    for series, record in zip(results["series"], rows.with_gaps, strict=True):
        if np.array_equal(record, record.round(), equal_nan=True):  # counts stay whole
            np.maximum(series.round(), 1 if np.nanmin(record) > 0 else -np.inf, out=series)
