"""Turn a joint fit into the results of AutoHurst."""

from typing import Any

import numpy as np

from .._base.doubts import note_dominant_points, note_far_outside
from .._base.estimator import HurstEstimator
from .._base.nesting import prepare, unchain, with_settings
from .._base.results import Results
from .._base.rows import Rows
from .._base.scale_range import (
    frequencies_within,
)
from .._numerics.bins import bins_for
from .._numerics.covariance import long_memory_sigma, mean_boost
from .._numerics.joint.band import read_band
from .._numerics.joint.reading import LONG_SCALES, Z
from .._numerics.joint.rivals import AR, FARIMA, MA, NAMES
from ..exceptions import DoubtfulEstimateWarning
from ._gaps import cleaned_with_draws
from ._joint import SIGNALS, Group
from ._verdict import DOUBTS, flags_of, pack

_MODELS = np.append(NAMES, "long_scales")
_UNSEEN_BEND = (
    "the scaling has a bend, which the estimator that you gave does not allow for; leave "
    "fgn= and fbm= unset, or give it only the long scales"
)


def on_range(auto: Any, group: Group) -> Group:
    """Return the fit as read on the estimator's ``scale_range``, if it has one."""
    if auto.scale_range is None:
        return group
    fit, rows = group.fit, group.rows
    cleaned = cleaned_with_draws(group) / fit.unit[:, None]
    orders = (0, 1) if auto.signal == "auto" else (int(auto.signal == "fbm"),)
    read_band(
        fit.reading, cleaned, frequencies_within(auto, rows.n), orders, rows.n_observed / rows.n
    )
    squares = np.where(fit.reading.order, np.diff(cleaned).var(axis=1), cleaned.var(axis=1))
    return group._replace(fit=fit._replace(squares=squares * (rows.n - fit.reading.order)))


def describe(auto: Any, group: Group) -> Results:
    """Return the results of one joint fit, with its doubts."""
    results, interval = auto._blank(len(group.rows)), group.fit.reading.interval()
    flags = flags_of(group, interval, told_kind=auto.signal != "auto")
    if auto.scale_range is not None:  # the user chose to look past any bend
        flags["bend"] = flags["slow_changes"] = np.zeros(len(group.rows), dtype=bool)
    doubts = {DOUBTS[name]: flags[name] for name in DOUBTS}
    _fill_in(results, group, interval, auto.signal != "auto")
    if auto.scale_range is not None:
        results["scale_range"][:, 1] /= frequencies_within(auto, group.rows.n)[0] + 1
    results["scale_range"][:] /= auto.sampling_rate or 1
    for order, estimator in enumerate([auto.fgn, auto.fbm]):
        chosen = group.fit.reading.order == order
        if estimator is not None and chosen.any():
            told = prepare(estimator, str(SIGNALS[order]))
            if auto.scale_range is not None and unchain(told)[1].scale_range is None:
                told = with_settings(
                    told, scale_range=auto.scale_range, sampling_rate=auto.sampling_rate
                )
            _hand_over(results, group, np.flatnonzero(chosen), told)
            doubts[_UNSEEN_BEND] = doubts.get(_UNSEEN_BEND, False) | chosen & flags["bend"]
    estimated = np.isfinite(results["hurst"]) & ~group.fit.exact
    for text, doubted in doubts.items():
        if np.count_nonzero(doubted):
            results.note(doubted & estimated, DoubtfulEstimateWarning, text)
    if "outliers" not in auto.remove:
        for order, signal in enumerate(("fgn", "fbm")):
            note_dominant_points(
                group.rows, signal, results, estimated & (group.fit.reading.order == order)
            )
    doubtful = results.noted(DoubtfulEstimateWarning) & estimated
    return results.update(signal=SIGNALS[group.order], flags=pack(flags), doubtful=doubtful)


def _fill_in(results: Results, group: Group, interval: np.ndarray, told: bool) -> None:
    fit, reading = group.fit, group.fit.reading
    bins, whole = bins_for(fit.cleaned.shape[1]), reading.rival != LONG_SCALES
    shares = bins.counts * bins.gain ** reading.order[:, None]
    white_share = reading.white * shares.sum(axis=1) / np.sum(shares * reading.spectrum, axis=1)
    squares, boost = fit.squares * (1 - white_share), np.ones(len(shares))
    if (rows := np.flatnonzero(whole & (AR | MA | FARIMA)[reading.rival])).size:
        noise = (reading.spectrum * shares / bins.counts)[rows]
        boost[rows] = mean_boost(noise, reading.hurst[rows], bins.frequencies, bins.counts)
    # A series that is said to be of one kind cannot have the α of the other.
    limits = (reading.order[:, None], reading.order[:, None] + 1) if told else (0, 2)
    results.update(
        hurst=reading.hurst,
        sigma=fit.unit
        * long_memory_sigma(squares, bins.n - reading.order, reading.hurst, boost),
        alpha=reading.alpha + group.differences,
        alpha_interval=np.clip(interval, *limits) + group.differences,
        stderr=np.abs(interval - reading.alpha[:, None]).max(axis=1) / Z,
        model=_MODELS[reading.rival],
        ar=(AR[reading.rival] * reading.extra)[:, None],
        ma=(MA[reading.rival] * reading.extra)[:, None],
        noise_sigma=fit.unit * np.sqrt(reading.white),
    )
    results["scale_range"][:, 0] = np.where(whole, 2, bins.n / reading.n_frequencies)
    results["scale_range"][:, 1] = bins.n


def _hand_over(
    results: Results, group: Group, index: np.ndarray, estimator: HurstEstimator
) -> None:
    """Replace the results of some rows with those of the user's estimator."""
    order, missing = group.order[index], group.rows.missing
    if missing is not None and unchain(estimator)[1]._takes_gaps:
        rows = Rows.standardise(group.fit.cleaned[index], missing[index])
    else:
        rows = Rows.standardise(cleaned_with_draws(group)[index])
    found, part = estimator._estimate(rows), Results(index.size, results.blanks)
    part.update(model="fgn")
    for name in ("ar", "ma"):  # we keep one coefficient of each, whatever their orders
        if name in found:
            found.values[name] = np.pad(found[name], [(0, 0), (0, 1)])[:, :1]
    part.insert(np.arange(index.size), found)
    margins = part["hurst"][:, None] + Z * part["stderr"][:, None] * [-1, 1]
    interval = found.values.get("interval", margins) + order[:, None]
    part.update(alpha=part["hurst"] + order, alpha_interval=interval)
    note_far_outside(part, rows.n)
    part["model"][np.isnan(part["hurst"])] = "undefined"
    results.insert(index, part)
