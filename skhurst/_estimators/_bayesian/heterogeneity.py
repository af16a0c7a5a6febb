"""Whether several estimates of H differ by more than their errors explain."""

import numpy as np
from scipy.special import chdtri

from ..._numerics.windows import row_dot

# Estimates count as different only if Cochran's Q has a p-value below this level, which is
# divided among the rows (Bonferroni).
_SIGNIFICANCE_LEVEL = 1e-3
# Q must also be at least this many times its degrees of freedom.
_MIN_Q_PER_DOF = 2.0


def are_heterogeneous(hurst: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """Mark the rows whose estimates clearly do not share one H, by Cochran's Q."""
    weights, hurst = np.nan_to_num(stderr**-2.0), np.nan_to_num(hurst)
    dof = np.maximum(np.count_nonzero(weights, axis=1) - 1, 1)
    mean = row_dot(weights, hurst) / np.maximum(weights.sum(axis=1), 1)
    limit = np.maximum(chdtri(dof, _SIGNIFICANCE_LEVEL / len(hurst)), _MIN_Q_PER_DOF * dof)
    return row_dot(weights, (hurst - mean[:, None]) ** 2) > limit
