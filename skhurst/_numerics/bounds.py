"""The bounds on H and α."""

import numpy as np

# Searches run between these, as every likelihood is singular at 0 and 1.
LOWEST, HIGHEST = 0.001, 0.999
# The same for α, which goes on past both kinds. Differenced white noise has -0.5.
LOWEST_ALPHA, HIGHEST_ALPHA = -0.75, 3.0
# An estimate beyond these sits at its bound; corrections that blow up there stop at them.
LOW_EDGE, HIGH_EDGE = 0.01, 0.99


def at_bound(hurst: np.ndarray) -> np.ndarray:
    return (hurst < LOW_EDGE) | (hurst > HIGH_EDGE)


def within_edges(hurst: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(hurst, LOW_EDGE), HIGH_EDGE)
