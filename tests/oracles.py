"""Short, slow versions of the formulas, against which the fast paths are tested."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize_scalar
from scipy.special import gamma, gammaln, zeta


def argmin_hurst(objective):
    return minimize_scalar(objective, bounds=(0.001, 0.999), options={"xatol": 1e-9}).x


def correlation(hurst, n, model="fgn"):
    k, d = np.arange(n, dtype=float), hurst - 0.5
    if model == "fgn":
        return ((k + 1) ** (2 * hurst) + abs(k - 1) ** (2 * hurst)) / 2 - k ** (2 * hurst)
    if d == 0:
        return (k == 0) * 1.0
    return np.r_[
        1, gamma(1 - d) / gamma(d) * np.exp(gammaln(k[1:] + d) - gammaln(k[1:] + 1 - d))
    ]


def spectrum(hurst, frequencies, model="fgn"):
    if model == "farima":
        return (2 * np.sin(frequencies / 2)) ** (1 - 2 * hurst)
    power, cycles = 2 * hurst + 1, frequencies / (2 * np.pi)
    return (1 - np.cos(frequencies)) * (zeta(power, cycles) + zeta(power, 1 - cycles))


def periodogram(x):
    j = np.arange(1, (len(x) - 1) // 2 + 1)
    return 2 * np.pi * j / len(x), np.abs(np.fft.fft(x)[j]) ** 2 / len(x)


def whittle_cost(power, model_spectrum):
    return np.log(np.mean(power / model_spectrum)) + np.mean(np.log(model_spectrum))


def durbin_levinson_likelihood(x, hurst, model="fgn", restricted=False):
    """Return -2 log likelihood, σ and μ, from the one-step prediction errors."""
    n, rho = len(x), correlation(hurst, len(x), model)
    phi, variances, errors = np.empty(0), np.ones(n), np.c_[x, np.ones(n)]
    for t in range(1, n):
        partial = (rho[t] - phi @ rho[t - 1 : 0 : -1]) / variances[t - 1]
        phi = np.append(phi - partial * phi[::-1], partial)
        variances[t] = variances[t - 1] * (1 - partial**2)
        errors[t] -= phi[::-1] @ x[:t], phi.sum()
    (xx, xe), (_, ee) = (errors.T / variances) @ errors
    squares, dof = xx - xe**2 / ee, n - restricted
    cost = dof * np.log(squares) + np.log(variances).sum() + restricted * np.log(ee)
    return cost, np.sqrt(squares / dof), xe / ee


def dense_likelihood(y, covariance, regressor):
    """Return -2 log likelihood, σ and the coefficient of the one regressor."""
    factor = cho_factor(covariance)
    solved = cho_solve(factor, regressor)
    rest = y - (mean := solved @ y / (solved @ regressor)) * regressor
    squares = rest @ cho_solve(factor, rest)
    return (
        len(y) * np.log(squares) + 2 * np.log(np.diag(factor[0])).sum(),
        np.sqrt(squares / len(y)),
        mean,
    )


def blocks(x, size, start=0, step=None):
    return [x[i : i + size] for i in range(start, len(x) - size + 1, step or size)]


def detrended(window, order):
    t = np.linspace(-1, 1, len(window))
    return window - np.polyval(np.polyfit(t, window, order), t)


def slope(scales, values, weights=None):
    roots = None if weights is None else np.sqrt(weights)
    return np.polyfit(np.log(scales), np.log(values), 1, w=roots)[0]
