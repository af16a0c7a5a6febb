"""Whether several estimates of H differ by more than their errors explain."""

import numpy as np
from scipy.special import chdtri

from ..._numerics.windows import row_dot

# Estimates differ if Cochran's Q has a p-value below the first figure, and also exceeds its
# degrees of freedom by the second figure as a factor.
_P_VALUE, _LEAST_RATIO = 1e-3, 2.0


def differ(hurst: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """Mark the rows whose estimates plainly do not share one H, by Cochran's Q."""
    weights, hurst = np.nan_to_num(stderr**-2.0), np.nan_to_num(hurst)
    dof = np.maximum(np.count_nonzero(weights, axis=1) - 1, 1)
    mean = row_dot(weights, hurst) / np.maximum(weights.sum(axis=1), 1)
    limit = np.maximum(chdtri(dof, _P_VALUE / len(hurst)), _LEAST_RATIO * dof)
    return row_dot(weights, (hurst - mean[:, None]) ** 2) > limit
