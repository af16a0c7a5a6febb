"""The papers' advice on real data, in one call."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _estimators as methods
from .._base.estimator import HurstMethod
from .._base.input import Batch, as_series, trimmed
from .._base.messages import warn_about_rows
from .._base.parameters import check, instance
from .._base.rows import Rows
from .._numerics.gaps import fill_linearly
from .._numerics.windows import remove_polynomial
from .._selection._auto import AutoHurst
from .._selection._monte_carlo import fixed_seed, simulate
from . import _departures as departures
from ._intervals import Interval, normal_interval
from ._report import Diagnosis
from ._tests import SignificanceResult, modified_rescaled_range, shuffled_pvalue, spectral_fit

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
_N_SIMULATIONS = 100
_LONGEST_SIMULATION = 2**15
_N_SHUFFLES = 199
# Cannon et al. find estimates from fewer points unreliable.
_SHORT = 256


def _compare_methods(report: Diagnosis, rows: Rows, seed: int) -> list[str]:
    """Fill in the table of methods; name those too far from what this H would give."""
    rng, n = np.random.default_rng(seed), min(rows.n, _LONGEST_SIMULATION)
    family = "farima" if report.model == "farima" else "fgn"
    clean = np.vstack(
        list(simulate(rng, report.hurst, _N_SIMULATIONS, n, report.signal, family))
    )
    outliers = []
    for kind in _METHODS:
        method = kind(signal=report.signal)
        if np.isfinite(hurst := method._estimate_rows(rows)["hurst"][0]):
            expected = method._predict_quietly(clean)
            sd = np.nanstd(expected)
            report.estimates[kind.__name__] = float(hurst), float(sd)
            if abs(hurst - np.nanmean(expected)) > max(departures.Z_LIMIT * sd, 0.05):
                outliers.append(f"{kind.__name__} gives {hurst:.2f}")
    return outliers


def _run_tests(report: Diagnosis, rows: Rows, seed: int) -> None:
    signal, whittle = report.signal, methods.Whittle(signal=report.signal)
    hurst, noise = whittle._estimate_rows(rows)["hurst"][0], rows.as_noise(signal)
    found: dict[str, Any] = {
        "shuffle_test": (
            hurst,
            shuffled_pvalue(rows, signal, hurst, whittle, _N_SHUFFLES, seed, "two-sided"),
        ),
        "lo_test": modified_rescaled_range(noise, "auto", "two-sided"),
        "goodness_of_fit": spectral_fit(methods.Whittle(model="auto", signal=signal), noise),
    }
    report.tests = {
        name: SignificanceResult(*np.ravel(pair).tolist()) for name, pair in found.items()
    }


def _flags(
    report: Diagnosis, values: np.ndarray, outliers: list[str]
) -> Iterator[tuple[str, str]]:
    if n_missing := np.isnan(report.series).sum():
        yield (
            "gaps",
            (
                f"{n_missing} values are missing. H allows for them exactly, but assumes a "
                "pure fGn or fBm; the other methods and checks bridge them with straight lines."
            ),
        )
    cleaned, period = departures.remove_cycles(values)
    if trend := departures.has_trend(cleaned):
        yield (
            "trend",
            (
                "There is a trend, steeper than long memory explains, and it can inflate H. "
                "Remove it with preprocessing.Detrend and diagnose again."
            ),
        )
    if period is not None:
        yield (
            "cycle",
            (
                f"There is a cycle or season of about {period:.4g} points, which distorts H. "
                f"Remove it with preprocessing.Deseasonalize(period={period:.4g}), or "
                "Aggregate over whole cycles."
            ),
        )
    if bend := departures.find_bend(remove_polynomial(cleaned, 1) if trend else cleaned):
        yield (
            "bend",
            (
                f"The scaling has a bend: {bend}. No single H describes all scales; see where "
                "aggregation_profile levels off."
            ),
        )
    if (pvalue := report.tests["goodness_of_fit"].pvalue) < departures.FALSE_ALARM:
        yield (
            "poor_fit",
            (
                f"The model is a poor fit to the spectrum (p = {pvalue:.2g}), so the interval "
                "is too narrow. Look at plotting.SpectrumDisplay for the cause."
            ),
        )
    if outliers:
        yield (
            "disagreement",
            (
                f"The methods disagree by more than chance: {', '.join(outliers)}. The series "
                "is not a simple fractal; report the range, not one number."
            ),
        )


def diagnose(x: Any, *, name: str | None = None, random_state: Any = 0) -> Diagnosis:
    """Estimate H for one real series, and say in plain words whether to trust it.

    The kind, H and σ are those of :class:`~skhurst.AutoHurst`. Other methods and three
    tests are set beside them, and the series is searched for a trend, a cycle and a
    bend in its scaling.

    Parameters
    ----------
    x : array-like
        One series.
    name : str, default=None
        What to call it; by default the name of a pandas or polars Series.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulations, fixed by default so that reports repeat.

    Returns
    -------
    report : Diagnosis
        Print it; ``report.flags`` is empty if nothing is amiss.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from skhurst.datasets import load_sunspots
    >>> from skhurst.inference import diagnose
    >>> "cycle" in diagnose(load_sunspots().data).flags
    True
    """
    check("name", name, None, instance(str, "a string"))
    series, seed = trimmed(as_series(x)).copy(), fixed_seed(random_state)
    found = AutoHurst()._gather(Batch(series, ()))
    signal, model, hurst, sigma, stderr = (
        found.shaped(key, ()) for key in ("signal", "model", "hurst", "sigma", "stderr")
    )
    interval = Interval(*map(float, normal_interval(hurst, stderr, 0.95)))
    title = str(name or getattr(x, "name", None) or "the series")
    report = Diagnosis(title, series, signal, model, hurst, sigma, interval)
    if (count := np.count_nonzero(~np.isnan(series))) < _SHORT:
        report.flags["short"] = (
            f"The series is too short for a firm answer: below {_SHORT} points (it has "
            f"{count}) even its kind is uncertain. Quote the interval, and for H prefer "
            "MaximumLikelihood(restricted=True)."
        )
    if np.isnan(hurst):
        warn_about_rows(found.notes, (), "diagnose")
        report.flags["undefined"] = f"There is no estimate: {next(iter(found.notes)).text}."
        return report
    with np.errstate(all="ignore"):
        rows = Rows.standardise(fill_linearly(series[None]))
        outliers = _compare_methods(report, rows, seed)
        _run_tests(report, rows, seed)
        report.flags.update(_flags(report, rows.values[0], outliers))
    if found.notes:  # with an estimate, AutoHurst's only remark is this one
        report.flags["bound"] = (
            "The fit sits at its bound, so the series is on or past the edge of its kind. "
            "Try SignalClassifier(max_order=2), and prefer AutoHurst's alpha_ to H."
        )
    return report
