"""Put what the joint fit found into sentences, with advice that works when typed."""

from collections.abc import Iterable

import numpy as np
from scipy.stats import skew

from .._base.rows import Rows
from .._estimators import LocalWhittle
from .._numerics.bins import bins_for
from .._numerics.joint.parts import Parts, parts_of
from .._numerics.windows import powers_of_two
from .._selection._joint import Group
from .._selection._verdict import SHORT, longest_flat_run
from ._report import Diagnosis
from ._rival_causes import spurious_memory

_MOST_NAMED = 50
# A period is written with enough digits to stay within this many turns over the series.
_PHASE_ERROR = 1e-4
# A bump this many times as high as the spectrum at longer periods is a broad peak.
_PEAK = 3.0
# Qu's test must reject at this level, and the shift model must put H below its interval.
_SPURIOUS = 0.01
# From this skewness on, a lognormal noise is over 5% less correlated than its log. Chance skews
# heavy tails too, so the mean must also lie off the median by this share of the mean deviation.
_STRONG_SKEW, _OFF_MEDIAN = 1.5, 0.15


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


def _cycles(parts: Parts, n: int, grows: bool) -> str:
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
    if grows:
        advice = (
            'The amplitude changes, which preprocessing.Clean(remove=["cycles"]) allows for.'
        )
    return f"{found.format(' and '.join(periods))} removed. {advice}"


def _broad_peak(group: Group) -> str | None:
    """Describe a bump that stands above the spectrum at longer periods, if there is one."""
    bins, cleaned = bins_for(group.rows.n), group.fit.cleaned[0] / group.fit.unit
    dft = bins.transform(np.diff(cleaned, prepend=cleaned[-1]) if group.order[0] else cleaned)
    power = bins.cross(dft, dft)
    # Each bin against the octave that ends an octave below it.
    ratios = bins.frequencies[:, None] / bins.frequencies
    below = (ratios >= 1.5) & (ratios <= 3)
    heights = power / bins.counts * (below @ bins.counts) / (below @ power)
    heights[(below @ bins.counts < 8) | (group.order[0] > 0) & (bins.frequencies > 1)] = 0
    if heights[peak := heights.argmax()] < _PEAK:
        return None
    first = bins.starts[peak]
    line = 1 + first + np.abs(dft[first : first + int(bins.counts[peak])]).argmax()
    return (
        f"There is a cycle of about {bins.n / line:.3g} points that keeps no steady beat. "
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
        curved = group.fit.levels.coefficients[0, 1] != 0
        texts["trend"] = (
            f"A curved trend with a range of {np.ptp(parts.trend):.3g} was removed."
            if curved
            else f"A linear trend of {2 * parts.trend[-1]:+.3g} in all was removed."
        )
    if "shifts" in flags:
        pairs = zip(parts.shift_sizes, parts.shifts + padding, strict=True)
        named = _listed(f"{size:+.3g} at {position}" for size, position in pairs)
        texts["shifts"] = f"Shifts in the level were removed: {named}."
    if "cycles" in flags:
        texts["cycle"] = _cycles(parts, n, bool(group.fit.lines.growth.any()))
    elif "bend" in flags and (peak := _broad_peak(group)):
        texts["cycle"] = peak
    if "bend" in flags:
        shortest = n / group.fit.reading.n_frequencies[0]
        texts["bend"] = (
            "The scaling has a bend, as from smoothing, a crossover or a broad peak. H "
            f"describes the periods from {shortest:.0f} points up. The other methods and the "
            "tests use all scales, so they will differ."
        )
    return texts


def describe_doubts(report: Diagnosis, flags: tuple[str, ...], padding: int) -> dict[str, str]:
    """Say what is still wrong, and what to do."""
    start, length = (found[0] for found in longest_flat_run(report.series[None]))
    factors = powers_of_two(2, report.series.size // 2)
    thinning = min(factors, key=lambda k: np.mean(np.diff(report.series[::k]) == 0) > 0.5)
    say_kind = 'If you know the kind, pass signal="fgn" or signal="fbm".'
    texts = {
        "short": f"Under {SHORT} points are too few to tell a noise from a path. {say_kind}",
        "crowded": (
            "There are too few points for faults of several kinds. More may hide in the "
            "memory and raise it, so take the estimate as an upper limit."
        ),
        "sparse": (
            "More than half of the points are missing, so the estimate leans on the model. "
            "Use the stretches that are mostly there, or a coarser time step."
        ),
        "kind": (
            "The kind is unsure: both a noise and a path fit. Quote alpha with its "
            f"interval. {say_kind}"
        ),
        "bound": (
            "The fit sits at its bound, so the series is on or past the edge of its kind. "
            "Check any signal= that you passed. If alpha is near 2, take the differences; "
            "if it is near 0, the running sum."
        ),
        "poor_fit": (
            "No power law holds over a wide range of scales, so the series may have no one "
            "H. Quote the interval, and look at plotting.DiagnosisDisplay."
        ),
        "slow_changes": (
            "The memory comes from a few slow changes under white noise, so H is in doubt. "
            "If they are level shifts, use LocalWhittle(level_shifts=True). If they are a "
            "trend or under three turns of a cycle, use Whittle after "
            'preprocessing.Detrend(method="polynomial", degree=12).'
        ),
        "short_memory": (
            "Short memory under white noise fits better, so alpha may be 0.5 at the longest "
            "scales. See where aggregation_profile levels off."
        ),
        "repeats": (
            "Most values repeat the one before, as from coarse rounding or forward filling, "
            "and that biases H. Thin the series until they seldom do, as with "
            f'preprocessing.Aggregate(factor={thinning}, statistic="last").'
        ),
        "flat": (
            f"The series is flat at {report.series[start]:.6g} from {start + padding} to "
            f"{start + length - 1 + padding}. If that is not data, set it to NaN."
        ),
    }
    return {name: texts[name] for name in flags if name in texts}


def describe_rival_causes(report: Diagnosis, cleaned: Rows) -> dict[str, str]:
    """Say if shifts too small to find may pass for memory, or skew may hide it."""
    texts, x = {}, cleaned.as_noise(report.signal).values[0]
    if report.model != "long_scales" and "ar" not in report.model.partition("+")[2]:
        pvalue = spurious_memory(cleaned)[1][0]
        hurst = LocalWhittle(level_shifts=True)._estimate(cleaned)["hurst"][0]
        # Shifts in a noise may pass for a path under white noise, but not for a plain one.
        if (
            (report.signal == "fgn" or "noise" in report.model)
            and pvalue < _SPURIOUS
            and hurst < report.alpha_interval.low
        ):
            texts["spurious"] = (
                f"Qu's test (p = {pvalue:.2g}) says that many small shifts in the level, or a "
                "slow drift, pass for memory. LocalWhittle(level_shifts=True) allows for them, "
                f"and gives {hurst:.2f}."
            )
    off_median = np.abs(np.median(x)) > _OFF_MEDIAN * np.abs(x).mean()
    if abs(skew(x)) > _STRONG_SKEW and off_median:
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
