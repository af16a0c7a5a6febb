"""Put what the joint fit found into sentences. Any code in the advice runs as written."""

from collections.abc import Iterable

import numpy as np
from scipy.stats import skew

from ..._auto.doubts import DOUBTS
from ..._auto.groups import Group
from ..._auto.joint.parts import Parts, parts_of
from ..._auto.joint.regression import slots_of
from ..._auto.joint.terms import PARTS
from ..._auto.joint.terms.sinusoids import Lines
from ..._auto.scaling_ranges.summary import find_ranges
from ..._auto.spectrum.fit import shortest_plain_period
from ..._base.messages import fill_phrases
from ..._base.rows import Rows
from ..._estimators import LocalWhittle
from ..._numerics.skew import is_skewed
from ..._numerics.spectral.narrow_bins import bins_for
from ..._numerics.ties import longest_flat_run
from ..._numerics.windows import powers_of_two
from .._change.change import find_change
from .._level_shifts import spurious_memory
from .report import Diagnosis
from .synonyms import CYCLE

_MOST_NAMED = 50
# A period is printed with enough digits to keep the phase error over the whole series below
# this many cycles.
_PHASE_ERROR = 1e-4
# A local maximum counts as a broad peak if it is this many times as high as the spectrum at
# longer periods.
_MIN_PEAK_RATIO = 3.0
# Memory is reported as spurious only if Qu's test rejects at this level.
_QU_TEST_LEVEL = 0.01
# The estimate that allows for level shifts must also be below the interval of α, or at least
# this far below α itself.
_MIN_SPURIOUS_DROP = 0.15
# A change of H is reported only if the test rejects at this level.
_CHANGE_TEST_LEVEL = 0.005
# The change must also be this large, because in a long record even a tiny one is significant.
_MIN_HURST_CHANGE = 0.1


def _listed(items: Iterable[str]) -> str:
    named = list(items)
    more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    return ", ".join(named[:_MOST_NAMED]) + more


def _outliers(series: np.ndarray, positions: np.ndarray, padding: int) -> str:
    breaks = (np.diff(positions) > 1) | (np.diff(series[positions]) != 0)
    runs = np.split(positions, 1 + np.flatnonzero(breaks))
    named = _listed(
        f"{series[run[0]]:.6g} at {run[0] + padding}"
        + (run.size > 1) * f" to {run[-1] + padding}"
        for run in runs
    )
    count = "One outlier was" if positions.size == 1 else f"{positions.size} outliers were"
    return f"{count} left out: {named}."


def _cycles(parts: Parts, n: int, amplitude_changes: bool) -> str:
    periods = [
        np.format_float_positional(
            p, max(int(np.log10(n / p**2 / _PHASE_ERROR)) + 1, 1), trim="-"
        )
        for p in parts.periods
    ]
    calls = [
        f"preprocessing.Deseasonalize(period={period}, n_harmonics={min(count, 100)})"
        for period, count in zip(periods, parts.harmonics, strict=True)
    ]
    found = (
        "A cycle of about {} points was"
        if len(periods) == 1
        else "Cycles of about {} points were"
    )
    advice = f"To remove nothing else, use {' then '.join(calls)}."
    if amplitude_changes:
        advice = (
            'The amplitude changes, which preprocessing.Clean(remove=["cycles"]) allows for.'
        )
    return f"{found.format(' and '.join(periods))} removed. {advice}"


def _amplitude_changes(lines: Lines, fundamentals: np.ndarray) -> bool:
    """Return whether a cycle's amplitude changes, linearly or through a side band."""
    offsets = (lines.frequency[:, None] + fundamentals / 2) % fundamentals - fundamentals / 2
    return bool(lines.growth.any() or np.abs(offsets).min(axis=1).max() > 1 / 2)


def _broad_peak(group: Group) -> str | None:
    """Describe a broad peak above the spectrum at longer periods, if there is one."""
    bins, cleaned = bins_for(group.rows.n), group.fit.cleaned[0] / group.fit.unit
    dft = bins.transform(np.diff(cleaned, prepend=cleaned[-1]) if group.order[0] else cleaned)
    power = bins.cross(dft, dft)
    # Each bin is compared with the octave from one third to two thirds of its frequency.
    ratios = bins.frequencies[:, None] / bins.frequencies
    below = (ratios >= 1.5) & (ratios <= 3)
    heights = power / bins.counts * (below @ bins.counts) / (below @ power)
    heights[(below @ bins.counts < 8) | (group.order[0] > 0) & (bins.frequencies > 1)] = 0
    if heights[peak := heights.argmax()] < _MIN_PEAK_RATIO:
        return None
    first = bins.starts[peak]
    line = 1 + first + np.abs(dft[first : first + int(bins.counts[peak])]).argmax()
    return (
        f"There is a cycle of about {bins.n / line:.3g} points that is only quasi-periodic. "
        "It cannot be removed, so H comes from the longer periods."
    )


def describe_handled(
    report: Diagnosis, group: Group, flags: tuple[str, ...], padding: int
) -> dict[str, str]:
    """Say what the estimate allows for. Positions count from the start of the input."""
    parts, n, texts = next(parts_of(group.fit)), report.series.size, {}
    if "gaps" in flags:
        texts["gaps"] = (
            f"{np.isnan(report.series).sum()} values are missing. H allows for them; the "
            "other methods and the tests were given draws from its model in their place."
        )
    if "outliers" in flags:
        texts["outliers"] = _outliers(report.series, parts.outliers, padding)
    if "trend" in flags:
        curved = group.fit.regression.used[0, 1]
        trend = group.fit.unit[0] * group.fit.regression.curve(n, slots_of("trend"))[0]
        texts["trend"] = (
            f"A curved trend with a range of {np.ptp(trend):.3g} was removed."
            if curved
            else f"A linear trend of {2 * trend[-1]:+.3g} in all was removed."
        )
    if "shifts" in flags:
        pairs = zip(parts.shift_sizes, parts.shifts + padding, strict=True)
        named = _listed(f"{size:+.3g} at {position}" for size, position in pairs)
        texts["shifts"] = f"Shifts in the level were removed: {named}."
    if "cycles" in flags:
        texts[CYCLE] = _cycles(parts, n, _amplitude_changes(group.fit.lines, n / parts.periods))
    elif "bend" in flags and (peak := _broad_peak(group)):
        texts[CYCLE] = peak
    # A term that has no sentence of its own above gets a generic one.
    for name in set(flags) & set(PARTS) - set(texts) - {"cycles"}:
        texts[name] = f"A term of the kind {name!r} was removed."
    if "bend" in flags:
        shortest = shortest_plain_period(bins_for(n), group.fit.spectrum_fit)[0]
        texts["bend"] = (
            "The scaling has a bend, as from smoothing, a crossover or a broad peak. H "
            f"describes the periods from {shortest:.0f} points up. The other methods and the "
            "tests use all scales, so they will differ."
        )
    return texts


def describe_ranges(group: Group) -> str:
    ranges = find_ranges(group.fit)
    if (count := ranges.n_ranges[0]) == 1:
        return ""
    periods = [f"{float(f'{period:.2g}'):,.0f}" for period in ranges.crossovers[0, : count - 1]]
    places = [f"up to about {periods[0]} points"]
    places += [f"from there to about {period}" for period in periods[1:]] + ["beyond"]
    found = zip(ranges.alphas[0], ranges.alpha_intervals[0], places, strict=False)
    named = [f"{alpha:.2f} ({low:.2f} to {high:.2f}) {at}" for alpha, (low, high), at in found]
    return (
        f"There are {count} ranges of scales: alpha is {', '.join(named[:-1])}, and "
        f"{named[-1]}. ScalingRanges gives these, with intervals for the crossovers."
    )


def describe_doubts(report: Diagnosis, flags: tuple[str, ...], padding: int) -> dict[str, str]:
    """Return the advice for each doubt as a sentence, with details from this series."""
    advice = {name: fill_phrases(DOUBTS[name].advice) for name in flags if name in DOUBTS}
    texts = {name: f"{text[0].upper()}{text[1:]}." for name, text in advice.items()}
    if "repeats" in texts:
        factors = powers_of_two(2, report.series.size // 2)
        factor = min(factors, key=lambda k: np.mean(np.diff(report.series[::k]) == 0) > 0.5)
        texts["repeats"] = texts["repeats"].replace(
            "Aggregate(", f"Aggregate(factor={factor}, "
        )
    if "flat" in texts:
        start, length = longest_flat_run(report.series)
        texts["flat"] += (
            f" It is flat at {report.series[start]:.6g} from {start + padding} to "
            f"{start + length - 1 + padding}."
        )
    return texts


def describe_other_causes(report: Diagnosis, cleaned: Rows, padding: int) -> dict[str, str]:
    """Say if small shifts may mimic memory, if H changes, or if skew may hide memory."""
    texts, x = {}, cleaned.as_noise(report.signal).values[0]
    if report.model != "long_scales" and "ar" not in report.model.partition("+")[2]:
        pvalue = spurious_memory(cleaned)[1][0]
        hurst = LocalWhittle(level_shifts=True)._estimate(cleaned)["hurst"][0]
        # A noise with level shifts can be mistaken for a path plus white noise, but not for a
        # plain path, so a plain path is not reported.
        if (
            (report.signal == "fgn" or "+" in report.model)
            and pvalue < _QU_TEST_LEVEL
            and hurst < max(report.alpha_interval.low, report.alpha - _MIN_SPURIOUS_DROP)
        ):
            texts["spurious"] = (
                f"Qu's test (p = {pvalue:.2g}) says that many small shifts in the level, or a "
                "slow drift, mimic memory. LocalWhittle(level_shifts=True) allows for them, "
                f"and gives {hurst:.2f}."
            )
    _, pvalue, position, before, after = np.ravel(find_change(cleaned, report.signal))
    if pvalue < _CHANGE_TEST_LEVEL and abs(after - before) > _MIN_HURST_CHANGE:
        texts["change"] = (
            f"H changes from {before:.2f} to {after:.2f} at about {position + padding:.0f} "
            f"(change_test, p = {pvalue:.2g}), so one value describes neither part. Estimate "
            "each by itself."
        )
    if is_skewed(x[None])[0]:
        texts["skew"] = _skew(report, skew(x))
    return texts


def _skew(report: Diagnosis, skewness: float) -> str:
    path = report.signal == "fbm"
    noise = np.diff(report.series) if path else report.series
    noise = noise[np.isfinite(noise)]
    if 2 * np.count_nonzero(noise == np.median(noise)) > noise.size:
        cure = "Most are equal, so ranks do not help; take means with preprocessing.Aggregate."
    elif path:
        cure = "Put preprocessing.Difference() and NormalScores() in front, for a noise."
    else:
        cure = "Put preprocessing.NormalScores() in front, or take logs."
    what = "steps" if path else "values"
    return f"The {what} are strongly skewed ({skewness:.1f}), which pulls H towards 0.5. {cure}"
