"""The bounds on H and α."""

import numpy as np

# Searches for H stay between these limits, because every likelihood is singular at 0 and 1.
LOWEST, HIGHEST = 0.001, 0.999
# The limits for α, which extend beyond both fGn (0 to 1) and fBm (1 to 2). Differenced white
# noise has α = -0.5.
LOWEST_ALPHA, HIGHEST_ALPHA = -0.75, 3.0
# An estimate outside this range counts as being at its bound. Corrections that diverge near 0
# or 1 clip H to this range.
LOW_EDGE, HIGH_EDGE = 0.01, 0.99


def at_bound(hurst: np.ndarray) -> np.ndarray:
    return (hurst < LOW_EDGE) | (hurst > HIGH_EDGE)


def within_edges(hurst: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(hurst, LOW_EDGE), HIGH_EDGE)
