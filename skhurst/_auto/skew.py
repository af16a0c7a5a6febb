"""Fit skewed series again on their normal scores, in which skewness hides no memory."""

import numpy as np

from .._numerics.records import take, with_rows
from .._numerics.skew import is_skewed, normal_scores
from .._numerics.spectral.narrow_bins import bins_for
from .joint.fit import JointFit
from .spectrum.fit import Hidden, estimate_of, fit_spectrum

# Normal scores give the right α for a skewed function of a Gaussian series, but the wrong one
# for a sum of skewed shocks. So their fit gets only this share of the posterior.
_NORMAL_SCORES_SHARE = 0.1


def allowing_for_skew(fit: JointFit, signal: str) -> JointFit:
    """Widen the intervals of the skewed noises, and record the possible bias of their α."""
    noises = np.flatnonzero((fit.estimate.order == 0) & ~fit.exact)
    if not noises.size:
        return fit
    values = fit.cleaned[noises]
    values -= values.mean(axis=1, keepdims=True)
    values /= fit.unit[noises, None]
    if not (rows := noises[skewed := is_skewed(values)]).size:
        return fit
    bins, scores = bins_for(values.shape[1]), normal_scores(values[skewed])
    scores *= values[skewed].std(axis=1, keepdims=True)  # to match the scale of ``unseen``
    hidden = Hidden.none(bins, rows.size)._replace(
        power=fit.unseen[rows], inflation=fit.inflation[rows]
    )
    ranked = fit_spectrum(bins, scores, bins.transform(scores), hidden, signal, trend=True)
    fits = ranked.is_plain & (ranked.model_alpha < 1)
    widened, own = (
        take(fit.spectrum_fit, rows).mixed(ranked.mixture, _NORMAL_SCORES_SHARE * fits),
        take(fit.estimate, rows),
    )
    low, high = estimate_of(widened, signal).interval.T
    interval = np.column_stack([np.minimum(low, own.alpha), np.maximum(high, own.alpha)])
    return fit._replace(
        spectrum_fit=with_rows(fit.spectrum_fit, rows, widened),
        estimate=with_rows(fit.estimate, rows, own._replace(interval=interval)),
        skew_bias=with_rows(fit.skew_bias, rows, (own.alpha - ranked.model_alpha) * fits),
    )
