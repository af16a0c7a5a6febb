"""Read skewed series once more through their ranks, where the skew hides no memory."""

import numpy as np

from .._numerics.records import take, with_rows
from .._numerics.skew import is_skewed, normal_scores
from .joint.fit import JointFit, fit_jointly

# Ranks are right for a skewed function of a Gaussian series, and wrong for a sum of skewed
# shocks, so they only share the interval.
_SHARE = 0.1


def allowing_for_skew(fit: JointFit, missing: np.ndarray | None, signal: str) -> JointFit:
    """Widen the interval of the skewed noises, and note how far their α may be off."""
    noises = np.flatnonzero((fit.reading.order == 0) & ~fit.exact)
    if not noises.size:
        return fit
    values = fit.cleaned[noises]
    values -= values.mean(axis=1, keepdims=True)
    values /= fit.unit[noises, None]
    if not (rows := noises[skewed := is_skewed(values)]).size:
        return fit
    holes = fit.outliers[rows] if missing is None else (fit.outliers | missing)[rows]
    ranked = fit_jointly(normal_scores(values[skewed]), holes, signal, ()).reading
    own = take(fit.reading, rows)
    fits = ranked.is_plain & (ranked.order == 0)
    widened = own._replace(mixture=own.mixture.mixed(ranked.mixture, _SHARE * fits))
    return fit._replace(
        reading=with_rows(fit.reading, rows, widened),
        skew_bias=with_rows(fit.skew_bias, rows, (own.alpha - ranked.alpha) * fits),
    )
