"""Keep rounding error from being mistaken for a noise by the next step."""

import numpy as np

from .._base.rows import ROUNDING


def drop_rounding(output: np.ndarray, source: np.ndarray, slack: float = 2) -> np.ndarray:
    """Flatten each row of ``output`` that varies only by the rounding error of ``source``."""
    if output.size:
        low, high = np.fmin.reduce(output, axis=1), np.fmax.reduce(output, axis=1)
        flat = high - low <= slack * ROUNDING * np.fmax.reduce(np.abs(source), axis=1)
        output[flat] = 0 * output[flat] + low[flat, None]  # gaps stay NaN
    return output
