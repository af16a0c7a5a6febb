"""Give the cleaned series to the estimators that AutoHurst got as ``fgn`` and ``fbm``."""

from typing import Any

import numpy as np

from .._base.doubts import note_far_outside
from .._base.nesting import prepare, unchain, with_settings
from .._base.results import Results
from .._base.rows import Rows
from .._base.scale_range import in_points
from .._numerics.intervals import from_stderr
from .._numerics.records import take
from .._numerics.spectral.narrow_bins import bins_for
from ..exceptions import DoubtfulEstimateWarning
from .gaps import cleaned_with_draws
from .groups import Group
from .spectrum.fit import SpectrumFit, shortest_plain_period


def settings_for(auto: Any, method: Any) -> dict[str, Any]:
    """Return the parameters that AutoHurst sets on a method that it was given."""
    settings = {"confidence_level": 0.95} if hasattr(method, "confidence_level") else {}
    if auto.scale_range is not None and method.scale_range is None:
        settings |= {"scale_range": auto.scale_range, "sampling_rate": auto.sampling_rate}
    return settings


def worker_for(auto: Any, signal: str) -> Any:
    worker = prepare(getattr(auto, signal), signal)
    settings = settings_for(auto, unchain(worker)[1])
    return with_settings(worker, **settings) if settings else worker


def hand_over(auto: Any, group: Group, results: Results) -> np.ndarray:
    """Replace the results of the rows whose kind was given an estimator.

    Return a mask of the rows in which that estimator uses scales that follow no plain power
    law.
    """
    wrong_scales = np.zeros(results.n_rows, dtype=bool)
    for order, signal in enumerate(("fgn", "fbm")):
        if (
            getattr(auto, signal) is None
            or not (index := np.flatnonzero(group.fit.estimate.order == order)).size
        ):
            continue
        own = unchain(worker := worker_for(auto, signal))[1]
        part = _estimate(worker, group, index, results.blanks)
        if auto.scale_range is None:
            low, high = results["alpha_interval"][index].T
            disagrees = (part["alpha"] < low) | (part["alpha"] > high)
            spectrum = take(group.fit.spectrum_fit, index)
            wrong_scales[index] = _doubt_scales(own, spectrum, group.rows.n, disagrees, part)
        results.insert(index, part)
    return wrong_scales


def _estimate(worker: Any, group: Group, index: np.ndarray, blanks: dict[str, Any]) -> Results:
    order, missing = group.order[index], group.rows.missing
    if missing is not None and unchain(worker)[1]._takes_gaps:
        rows = Rows.standardise(group.fit.cleaned[index], missing[index])
    else:
        rows = Rows.standardise(cleaned_with_draws(group)[index])
    found, part = worker._estimate(rows), Results(index.size, blanks)
    part.update(model="fgn", handed_over=np.fromiter(rows.with_gaps, object, len(rows)))
    # The worker's values of these two describe the series after a Pipeline's steps have
    # transformed it, so they are discarded.
    for name in ("handed_over", "n_points"):
        found.values.pop(name, None)
    # The results have room for one AR and one MA coefficient, so only the first of each is
    # kept.
    for name in ("ar", "ma"):
        if name in found:
            found.values[name] = np.pad(found[name], [(0, 0), (0, 1)])[:, :1]
    part.insert(np.arange(index.size), found)
    margins = from_stderr(part["hurst"], part["stderr"])
    interval = found.values.get("interval", margins) + order[:, None]
    part.update(alpha=part["hurst"] + order, alpha_interval=interval)
    note_far_outside(part, rows.n)
    part["model"][np.isnan(part["hurst"])] = "undefined"
    return part


def _doubt_scales(
    own: Any, spectrum: SpectrumFit, n: int, disagrees: np.ndarray, part: Results
) -> np.ndarray:
    """Add a doubt if the estimator uses scales on which the fit found no plain power law.

    The estimator may allow for short memory by itself. So unless the spectrum has a bend, the
    doubt is added only if its α is also outside the interval of the joint fit.
    """
    usable = shortest_plain_period(bins_for(n), spectrum)
    shortest = 0 if getattr(own, "scale_range", None) is None else in_points(own, n)[0]
    wrong_scales = (spectrum.is_bent | disagrees & ~spectrum.is_plain) & (
        max(shortest, 2) + 1 < usable
    )
    wrong_scales &= np.isfinite(part["hurst"])
    cure = "give it" if hasattr(own, "scale_range") else "use Whittle or DFA with"
    for period in np.unique(usable[wrong_scales]):
        part.note(
            wrong_scales & (usable == period),
            DoubtfulEstimateWarning,
            f"the scaling has a bend below about {period:.0f} points, which the estimator that "
            f"you gave does not allow for; leave fgn= and fbm= unset, or {cure} "
            f"scale_range=({period:.0f}, None)",
        )
    return wrong_scales
