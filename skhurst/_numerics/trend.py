"""Student's t of a linear trend, over the posterior of H."""

import numpy as np
from scipy.special import stdtr

from .marginal import Model, terms_at_nodes, tier_of
from .posterior import HURSTS


def _slope_terms(
    model: Model, noise: np.ndarray, missing: np.ndarray | None
) -> tuple[np.ndarray, ...]:
    """Return the slope, its precision, the residual squares and the log determinants."""
    if model.differences:  # a path's trend is the mean of its steps
        squares, mean, precision, log_det = terms_at_nodes(model, [(noise, missing)])[0]
        return mean, precision, squares, log_det + np.log(precision)
    # The product of the series with the line follows from the squares of their sum.
    line = np.broadcast_to(np.linspace(-1, 1, noise.shape[1]), noise.shape)
    groups = [(values, missing) for values in (noise, line, noise + line)]
    (squares, _, precision, log_det), (of_line, *_), (of_sum, *_) = terms_at_nodes(
        model, groups
    )
    slope = (of_sum - squares - of_line) / (2 * of_line)
    return slope, of_line, squares - slope**2 * of_line, log_det + np.log(precision * of_line)


def trend_tails(
    noise: np.ndarray, missing: np.ndarray | None, differences: int, removed: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the mean t of each row's trend, the probability that it rises, and falls, and H.

    ``removed`` is the trend that has already been taken out of the rows.
    """
    model = Model("fgn", differences, 0.0, False, tier_of(noise.shape[1]))
    slope, precision, squares, log_det = _slope_terms(model, noise, missing)
    dof = (
        noise.shape[1]
        - 2
        + differences
        - (0 if missing is None else missing.sum(axis=1, keepdims=True))
    )
    logs = model.on_grid(-(log_det + dof * np.log(squares)) / 2)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True)) * np.sqrt(HURSTS * (1 - HURSTS))
    weights /= weights.sum(axis=1, keepdims=True)
    # A mean's precision vanishes as 1 - H does, which no polynomial in its log would follow.
    vanishing = differences * np.log(1 - model.nodes), differences * np.log(1 - HURSTS)
    log_error = model.on_grid(np.log(squares / dof / precision) + vanishing[0]) - vanishing[1]
    t = (model.on_grid(slope) + removed[:, None]) * np.exp(-log_error / 2)
    return tuple(
        np.sum(weights * v, axis=1) for v in (t, stdtr(dof, t), stdtr(dof, -t), HURSTS)
    )
