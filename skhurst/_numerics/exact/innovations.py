"""The exact likelihood of many short series under many covariances at once.

The Durbin-Levinson predictor of point t does not depend on the length of the series. One pass
through time therefore serves series of every length, and each block of time steps takes one
matrix product.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .likelihood import Terms

_STEPS_PER_BLOCK = 16
_ENTRIES_PER_PASS = 2**16
_MOST_GRAM_ENTRIES = 2**23


def _whitening(covariances: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Yield each block's first step, its weights and its log prediction variances.

    The weights have shape (points so far, steps, models). They turn a series into innovations
    of unit variance.
    """
    n_models, n = covariances.shape
    lagged, predictor = np.ascontiguousarray(covariances.T), np.zeros((n, n_models))
    variance = lagged[0].copy()
    for first in range(0, n, _STEPS_PER_BLOCK):
        end = min(first + _STEPS_PER_BLOCK, n)
        weights, variances = (
            np.zeros((end, end - first, n_models)),
            np.empty((end - first, n_models)),
        )
        for t in range(first, end):
            if t:  # the predictor is kept with the latest point first
                known = predictor[: t - 1]
                partial = (
                    lagged[t] - np.einsum("tm,tm->m", known, lagged[t - 1 : 0 : -1])
                ) / variance
                known -= partial * known[::-1]
                predictor[t - 1] = partial
                variance *= 1 - partial**2
            variances[t - first], weights[t, t - first] = variance, variance**-0.5
            np.multiply(predictor[:t][::-1], -weights[t, t - first], out=weights[:t, t - first])
        yield first, weights, np.log(variances)


def terms_of_complete(
    series: np.ndarray, lengths: np.ndarray, covariances: np.ndarray
) -> Terms:
    """Return terms of shape (series, models) for zero-padded rows, the longest first."""
    squares, cross = np.zeros((2, len(series), len(covariances)))
    precisions, log_variances = [], []
    for first, weights, logs in _whitening(covariances):
        end, steps, n_models = weights.shape
        ones, flat = weights.sum(axis=0), weights.reshape(end, -1)
        precisions.append(ones**2)
        log_variances.append(logs)
        n_active, size = (
            np.count_nonzero(lengths > first),
            max(_ENTRIES_PER_PASS // ones.size, 64),
        )
        for start in range(0, n_active, size):
            rows = slice(start, min(start + size, n_active))
            errors = (series[rows, :end] @ flat).reshape(-1, steps, n_models)
            if lengths[rows][-1] < end:
                errors[np.arange(first, end) >= lengths[rows, None]] = 0
            squares[rows] += np.einsum("rtm,rtm->rm", errors, errors)
            cross[rows] += np.einsum("rtm,tm->rm", errors, ones)
    precision, log_det = (
        np.vstack(parts).cumsum(axis=0)[lengths - 1] for parts in (precisions, log_variances)
    )
    return Terms(squares - cross**2 / precision, cross / precision, precision, log_det)


def _regressors(series: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Return a row for each missing point, a row of ones, and the series.

    If ``missing`` is one longer than ``series``, then ``series`` holds the increments of a path
    and ``missing`` marks the points of that path.
    """
    units = 1.0 * (np.flatnonzero(missing)[:, None] == np.arange(missing.size))
    return np.vstack([np.diff(units, missing.size - series.size), np.ones(series.size), series])


def _from_gram(gram: np.ndarray, log_det: np.ndarray) -> tuple[np.ndarray, ...]:
    factor = np.linalg.cholesky(gram[:, :-1, :-1])
    fitted = np.linalg.solve(factor, gram[:, :-1, -1:])[..., 0]
    diagonal = np.einsum("mkk->mk", factor)
    return (
        gram[:, -1, -1] - np.sum(fitted**2, axis=1),
        fitted[:, -1] / diagonal[:, -1],
        diagonal[:, -1] ** 2,
        log_det + 2 * np.log(diagonal[:, :-1]).sum(axis=1),
    )


def terms_of_gappy(
    series: Sequence[np.ndarray], missing: Sequence[np.ndarray], covariances: np.ndarray
) -> Terms:
    """Return terms of shape (series, models) for series with gaps.

    Each missing point is a regressor whose coefficient is integrated out.
    """
    sizes = [
        (gaps.sum() + 2) * ((gaps.sum() + 2) * len(covariances) + gaps.size) for gaps in missing
    ]
    groups, found = np.cumsum(sizes) // _MOST_GRAM_ENTRIES, []
    for group in np.unique(groups):
        designs = [
            _regressors(series[i], missing[i]) for i in np.flatnonzero(groups == group).tolist()
        ]
        grams = [np.zeros((len(covariances), len(d), len(d))) for d in designs]
        log_variances = []
        for first, weights, logs in _whitening(
            covariances[:, : max(d.shape[1] for d in designs)]
        ):
            log_variances.append(logs)
            by_model = np.ascontiguousarray(weights.transpose(2, 0, 1))
            for design, gram in zip(designs, grams, strict=True):
                if (end := min(len(weights), design.shape[1])) > first:
                    errors = design[:, :end] @ by_model[:, :end, : end - first]
                    gram += errors @ errors.swapaxes(1, 2)
        log_dets = np.vstack(log_variances).cumsum(axis=0)
        found += [
            _from_gram(g, log_dets[d.shape[1] - 1]) for d, g in zip(designs, grams, strict=True)
        ]
    return Terms(*np.swapaxes(found, 0, 1))
