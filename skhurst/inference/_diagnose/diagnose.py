"""Describe AutoHurst's fit of one series in words, and compare other methods and tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from ... import _estimators as methods
from ..._auto.auto_hurst import AutoHurst
from ..._auto.describe import describe
from ..._auto.flags import unpack
from ..._auto.gaps import cleaned_with_draws
from ..._auto.groups import REMOVE, Group, fit_rows
from ..._auto.joint.fit import JointFit
from ..._auto.joint.terms import PARTS
from ..._auto.spectrum.fit import reported_spectrum
from ..._base.estimator import SIGNALS, HurstMethod
from ..._base.execution import warn_if_long
from ..._base.results import Results
from ..._base.rows import Rows, screen
from ..._base.series import screen_and_estimate
from ..._base.simulation.processes import Process, estimates_on, simulate
from ..._input.parameters import check, checked_signal, fixed_seed, instance
from ..._input.read import TimeAxis, as_series, trimmed
from ..._monte_carlo.intervals import Interval
from ..._numerics.bounds import HIGHEST, LOWEST
from ..._numerics.spectral.densities import fourier_frequencies
from ..._numerics.spectral.narrow_bins import bins_for
from .._level_shifts import spurious_memory
from .._tests import SignificanceResult, modified_rescaled_range, shuffled_pvalue, spectral_fit
from .findings import describe_doubts, describe_handled, describe_other_causes, describe_ranges
from .report import AfterRemoval, Diagnosis
from .synonyms import Findings, Names

_METHODS: tuple[type[HurstMethod], ...] = (
    methods.Whittle,
    methods.LSV,
    methods.LocalWhittle,
    methods.DispersionalAnalysis,
    methods.ScaledWindowedVariance,
    methods.DFA,
    methods.RescaledRange,
    methods.Wavelet,
)
# The SD of each method comes from simulated series with about this many points in all.
_SIMULATED_POINTS = 2**22
# The number of those series is kept between these two limits.
_FEWEST_SIMULATIONS = 20
_MOST_SIMULATIONS = 100
_N_SHUFFLES = 199
# A series of over about 1.3 million points gets the fewest shuffles with which the two-sided
# test can reject at the 5% level.
_FEWEST_SHUFFLES = 39
# A method disagrees if it is this many SDs from its simulated mean. Several methods are
# compared, so the limit is strict: each exceeds it by chance in 1 series of 1,000.
_Z_LIMIT = 3.3
_SLOW_LENGTH = 500_000
# The kind of signal that was not chosen is also reported if its probability exceeds this.
_MIN_REPORTED_PROBABILITY = 0.025


def _compare_methods(report: Diagnosis, rows: Rows, seed: int) -> list[str]:
    """Fill in the table of methods, and list those that disagree with the estimate of H."""
    count = min(max(_SIMULATED_POINTS // rows.n, _FEWEST_SIMULATIONS), _MOST_SIMULATIONS)
    process = Process(report.signal, "farima" if report.model == "farima" else "fgn")
    workers, disagreeing = [kind(signal=report.signal) for kind in _METHODS], []
    pieces = simulate(np.random.default_rng(seed), process, report.hurst, count, rows.n)
    simulated = np.hstack([[estimates_on(w, [piece]) for w in workers] for piece in pieces])
    for kind, method, expected in zip(_METHODS, workers, simulated, strict=True):
        if np.isfinite(hurst := method._estimate(rows)["hurst"][0]):
            sd = np.nanstd(expected, ddof=1)
            report.estimates[kind.__name__] = float(hurst), float(sd)
            allowed = max(_Z_LIMIT * sd, 0.05) + np.ptp(report.alpha_interval) / 2
            if abs(hurst - np.nanmean(expected)) > allowed:
                disagreeing.append(f"{kind.__name__} gives {hurst:.2f}")
    return disagreeing


def _after_removal(report: Diagnosis, removed: tuple[str, ...]) -> AfterRemoval:
    """Add each method's H before anything was removed, as its own ``fit`` would report it."""
    estimates = AfterRemoval(report.estimates)
    estimates.removed, estimates.left_in = removed, {}
    for kind in _METHODS:
        results = screen_and_estimate(kind(signal=report.signal), report.series[None])
        estimates.left_in[kind.__name__] = float(results["hurst"][0])
    return estimates


def _run_tests(report: Diagnosis, rows: Rows, seed: int) -> None:
    signal, whittle = report.signal, methods.Whittle(signal=report.signal)
    hurst, noise = whittle._estimate(rows)["hurst"][0], rows.as_noise(signal)
    shuffles = _N_SHUFFLES if rows.n * _N_SHUFFLES < 2**28 else _FEWEST_SHUFFLES
    found: dict[str, Any] = {
        "shuffle_test": (
            hurst,
            shuffled_pvalue(rows, signal, hurst, whittle, shuffles, seed, "two-sided"),
        ),
        "lo_test": modified_rescaled_range(noise, "auto", "two-sided"),
        "qu_test": spurious_memory(noise),
        "goodness_of_fit": spectral_fit(methods.Whittle(model="auto", signal=signal), rows),
    }
    report.tests = {
        name: SignificanceResult(*np.ravel(pair).tolist()) for name, pair in found.items()
    }


def _hurst_by_kind(fit: JointFit) -> dict[str, tuple[float, float]]:
    """Return the probability and the H of each kind of signal that is likely enough."""
    path, readings = fit.estimate.path_probability[0], {}
    means, sds, weights = fit.spectrum_fit.mixture
    for order, share in enumerate([1 - path, path]):
        if order == fit.estimate.order[0]:
            hurst = fit.estimate.hurst[0]
        elif share > _MIN_REPORTED_PROBABILITY:
            likeliest = np.argmax(weights * ndtr((2 * order - 1) * (means - 1) / sds))
            hurst = np.clip(means[0, likeliest] - order, LOWEST, HIGHEST)
        else:
            continue
        readings[str(SIGNALS[order])] = float(share), float(hurst)
    return readings


def _spectrum(group: Group) -> np.ndarray:
    """Return the reported fit at each Fourier frequency, in the units of the series."""
    bins = bins_for(group.rows.n)
    spectrum = reported_spectrum(bins, group.fit.spectrum_fit, group.fit.estimate.alpha)
    logs = np.log(spectrum[0] * group.fit.unit**2)
    return np.exp(
        np.interp(np.log(fourier_frequencies(bins.n)), np.log(bins.frequencies), logs)
    )


def _fit(auto: AutoHurst, series: np.ndarray) -> tuple[Results, Group | None]:
    """Return AutoHurst's results for one series, and the joint fit behind them."""
    results, found = auto._blank(1), None
    for _, rows in screen(series[None], results):
        for found in fit_rows(rows, results, auto.signal, auto.remove):
            results.insert(found.positions, describe(auto, found))
    return results, found


def diagnose(
    x: Any,
    *,
    name: str | None = None,
    signal: str = "auto",
    remove: Sequence[str] = PARTS,
    random_state: Any = 0,
    time_axis: TimeAxis = None,
) -> Diagnosis:
    """Estimate H for one real series, and say in plain words whether to trust it.

    This reports the fit of :class:`~skhurst.AutoHurst`: each outlier, shift and period that it
    dealt with, and, separately, what is still in doubt. Other methods and four tests are run on
    the cleaned series. If anything was removed, the report also shows each method's H with it
    left in.

    Parameters
    ----------
    x : array-like
        One series.
    name : str, default=None
        What to call it; by default the name of a pandas or polars Series.
    signal : {"auto", "fgn", "fbm", "noise", "path"}, default="auto"
        Whether the input is a noise or its running sum, if you know.
    remove : sequence of str, default=("trend", "shifts", "cycles", "outliers")
        What may be taken out.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulations, fixed by default so that reports repeat.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    report : Diagnosis
        Print it; ``report.doubts`` is empty if the estimate can be trusted.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from skhurst.datasets import load_co2
    >>> from skhurst.inference import diagnose
    >>> {"trend", "cycle", "gaps"} <= set(diagnose(load_co2().data).handled)
    True
    """
    check("name", name, None, instance(str, "a string"))
    signal = checked_signal(signal, "auto")
    check("remove", remove, REMOVE)
    padded, seed = as_series(x, time_axis), fixed_seed(random_state)
    series, title = (
        trimmed(padded).copy(),
        str(name or getattr(x, "name", None) or "the series"),
    )
    warn_if_long(
        "diagnose",
        series.size > _SLOW_LENGTH,
        f"simulating {series.size:,} points",
        "AutoHurst gives the same fit in seconds",
    )
    with np.errstate(all="ignore"):
        results, group = _fit(AutoHurst(signal=signal, remove=remove), series)
        found = {key: results.shaped(key, ()) for key in results.values}
        within_kind = np.clip(found["alpha_interval"] - (found["signal"] == "fbm"), 0, 1)
        report = Diagnosis(
            title,
            series,
            **{key: found[key] for key in ("signal", "model", "hurst", "sigma", "alpha")},
            interval=Interval(*within_kind.tolist()),
            alpha_interval=Interval(*found["alpha_interval"].tolist()),
        )
        if group is None or np.isnan(report.hurst):
            results.warn(None, "diagnose")
            report.flags["undefined"] = f"There is no estimate: {next(iter(results.notes))}."
            return report
        flags, padding = unpack(results["flags"])[0], int(np.isnan(padded).argmin())
        cleaned = cleaned_with_draws(group, seed)
        report.readings, report.cleaned = _hurst_by_kind(group.fit), cleaned[0]
        report.spectrum, report.ranges = _spectrum(group), describe_ranges(group)
        report.flags = Findings(describe_handled(report, group, flags, padding))
        report.handled = Names(report.flags)
        report.flags |= describe_doubts(report, flags, padding)
        rows = Rows.standardise(cleaned)
        disagreeing = _compare_methods(report, rows, seed)
        if removed := tuple(part for part in PARTS if part in flags):
            report.estimates = _after_removal(report, removed)
        _run_tests(report, rows, seed)
        report.flags |= describe_other_causes(report, rows, padding)
    # The other methods do not allow for short memory, bends or gaps, so with any of those a
    # disagreement is expected and is not reported.
    if disagreeing and report.model in ("fgn", "farima") and not {"gaps", "bound"} & {*flags}:
        report.flags["disagreement"] = (
            f"The methods disagree by more than chance: {', '.join(disagreeing)}. The series "
            "is not a simple fractal; report the range, not one number."
        )
    return report
