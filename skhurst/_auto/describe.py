"""Turn a joint fit into the results of AutoHurst."""

from typing import Any

import numpy as np

from .._base.doubts import note_dominant_points
from .._base.estimator import SIGNALS
from .._base.results import Results
from .._base.scale_range import frequencies_within
from .._numerics.intervals import stderr_of
from ..exceptions import DoubtfulEstimateWarning
from .doubts import DOUBTS, Evidence
from .flags import flags_of, pack
from .groups import Group
from .hand_over import hand_over
from .named_scales import fit_band
from .scaling_ranges.summary import last_crossover
from .sigma import sigma_of
from .skew import allowing_for_skew


def note_doubts(results: Results, flags: dict[str, np.ndarray], estimated: np.ndarray) -> None:
    for name, doubt in DOUBTS.items():
        if np.count_nonzero(flags[name]):
            results.note(flags[name] & estimated, DoubtfulEstimateWarning, doubt.advice)


def describe(auto: Any, group: Group, with_crossover: bool = False) -> Results:
    """Return the results of one joint fit, with its doubts."""
    whole, n, band = group.fit, group.rows.n, frequencies_within(auto, group.rows.n)
    kind_given, scales_given = auto.signal != "auto", auto.scale_range is not None
    if scales_given:
        fit, poor_band = fit_band(whole, band, auto.signal)
    else:
        fit, poor_band = allowing_for_skew(whole, auto.signal), np.zeros(len(whole.unit), bool)
    group, results = group._replace(fit=fit), auto._blank(len(group.rows))
    spectrum, estimate, interval = fit.spectrum_fit, fit.estimate, fit.estimate.interval
    flags = flags_of(Evidence(group.rows, fit, kind_given, scales_given))
    flags["poor_fit"] |= poor_band

    results.update(
        hurst=estimate.hurst,
        sigma=sigma_of(whole, estimate),
        alpha=estimate.alpha + group.differences,
        stderr=stderr_of(estimate.alpha, interval),
        model=spectrum.model,
        ar=spectrum.ar,
        ma=spectrum.ma,
        noise_sigma=fit.unit * np.sqrt(spectrum.white),
    )
    if with_crossover:
        crossover, short_alpha = last_crossover(whole)
        rate = auto.sampling_rate or 1
        results.update(crossover=crossover / rate, short_alpha=short_alpha + group.differences)
    if kind_given:  # the interval cannot include an α of the other kind
        interval = np.clip(interval, estimate.order[:, None], estimate.order[:, None] + 1)
    results.update(alpha_interval=interval + group.differences)
    results["scale_range"][:, 0] = spectrum.shortest
    results["scale_range"][:, 1] = n / (band[0] + 1)
    results["scale_range"][:] /= auto.sampling_rate or 1
    wrong_scales = hand_over(auto, group, results)

    estimated = np.isfinite(results["hurst"]) & ~fit.exact
    note_doubts(results, flags, estimated)
    if "outliers" not in auto.remove:
        for order, signal in enumerate(("fgn", "fbm")):
            note_dominant_points(
                group.rows, signal, results, estimated & (estimate.order == order)
            )
    # These rows are flagged only after ``note_doubts``, because ``hand_over`` has already given
    # them its own advice.
    flags["poor_fit"] |= wrong_scales
    doubtful = results.noted(DoubtfulEstimateWarning) & estimated
    return results.update(signal=SIGNALS[group.order], flags=pack(flags), doubtful=doubtful)
