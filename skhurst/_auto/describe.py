"""Turn a joint fit into the results of AutoHurst."""

from typing import Any

import numpy as np

from .._base.doubts import note_dominant_points
from .._base.results import Results
from .._base.rows import Rows
from .._base.scale_range import frequencies_within
from .._numerics.spectral.mixture import Z
from ..exceptions import DoubtfulEstimateWarning
from .band import read_band
from .doubts import DOUBTS, Evidence
from .flags import flags_of, pack
from .groups import SIGNALS, Group
from .hand_over import hand_over
from .joint.fit import JointFit
from .joint.parts import terms_found
from .ranges import last_crossover
from .sigma import sigma_of
from .skew import allowing_for_skew
from .spectrum.fit import LONG_SCALES


def evidence(fit: JointFit, rows: Rows, told_kind: bool, told_scales: bool) -> Evidence:
    low, high = fit.reading.interval().T
    return Evidence(rows, fit, terms_found(fit), low, high, told_kind, told_scales)


def note_doubts(results: Results, flags: dict[str, np.ndarray], estimated: np.ndarray) -> None:
    for name, doubt in DOUBTS.items():
        if np.count_nonzero(flags[name]):
            results.note(flags[name] & estimated, DoubtfulEstimateWarning, doubt.advice)


def describe(auto: Any, group: Group) -> Results:
    """Return the results of one joint fit, with its doubts."""
    whole, n, band = group.fit, group.rows.n, frequencies_within(auto, group.rows.n)
    told_kind, told_scales = auto.signal != "auto", auto.scale_range is not None
    if told_scales:
        group = group._replace(fit=whole._replace(reading=read_band(whole, band, auto.signal)))
    else:
        group = group._replace(fit=allowing_for_skew(whole, group.rows.missing, auto.signal))
    fit, reading, results = group.fit, group.fit.reading, auto._blank(len(group.rows))
    case = evidence(fit, group.rows, told_kind, told_scales)
    flags, interval = flags_of(case), np.column_stack([case.low, case.high])
    crossover, short_alpha = last_crossover(whole)

    results.update(
        hurst=reading.hurst,
        sigma=sigma_of(whole, reading),
        alpha=reading.alpha + group.differences,
        stderr=np.abs(interval - reading.alpha[:, None]).max(axis=1) / Z,
        model=reading.model,
        ar=reading.ar,
        ma=reading.ma,
        noise_sigma=fit.unit * np.sqrt(reading.white),
        crossover=crossover / (auto.sampling_rate or 1),
        short_alpha=short_alpha + group.differences,
    )
    if told_kind:  # a series that is said to be of one kind cannot have the α of the other
        interval = np.clip(interval, reading.order[:, None], reading.order[:, None] + 1)
    results.update(alpha_interval=interval + group.differences)
    shortest = np.where(reading.model == LONG_SCALES, n / reading.n_frequencies, 2)
    results["scale_range"][:, 0], results["scale_range"][:, 1] = shortest, n / (band[0] + 1)
    results["scale_range"][:] /= auto.sampling_rate or 1
    misled = hand_over(auto, group, results)

    estimated = np.isfinite(results["hurst"]) & ~fit.exact
    note_doubts(results, flags, estimated)
    if "outliers" not in auto.remove:
        for order, signal in enumerate(("fgn", "fbm")):
            note_dominant_points(
                group.rows, signal, results, estimated & (reading.order == order)
            )
    flags["poor_fit"] |= misled  # with advice of its own
    doubtful = results.noted(DoubtfulEstimateWarning) & estimated
    return results.update(signal=SIGNALS[group.order], flags=pack(flags), doubtful=doubtful)
