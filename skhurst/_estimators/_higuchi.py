"""Higuchi's curve length."""

from dataclasses import dataclass

import numpy as np

from .._base.parameters import parameter
from .._base.rows import Rows
from .._base.scaling import ScalingMethod
from .._numerics.windows import cut

_FEWEST_STEPS = 64


@dataclass(repr=False, eq=False)
class Higuchi(ScalingMethod):
    """Higuchi's method: how a path's length falls with the sampling step.

    ``L(k) = (n - 1) / k² · mean |x[t + k] - x[t]|``, averaged over the k starting
    points, falls as ``k^-D``; D = 2 - H is the fractal dimension.

    Parameters
    ----------
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the steps 1, 2, 4, …, n/2 to leave out at each end; "auto" drops
        those above n / 64, keeping at least three.
    windows : sequence of int, default=None
        Explicit sizes, of which "auto" excludes none.
    signal : {"fbm", "fgn"}, default="fbm"
        Whether the input is a path or its increments.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
    scales_, fluctuations_, used_scales_ : ndarray
        The points of the log-log plot, and a mask of those in the regression.
    slope_, intercept_, r2_ : float or ndarray
        The line through their natural logarithms.

    References
    ----------
    Taqqu, Teverovsky and Willinger (1995), Fractals 3, 785-798.

    Examples
    --------
    >>> from skhurst import Higuchi
    >>> from skhurst.datasets import make_fbm
    >>> paths = make_fbm(50, hurst=0.3, random_state=0)
    >>> print(Higuchi().predict(paths).mean().round(1))
    0.3
    """

    signal: str = parameter("fbm", "fgn")

    _needs_path = True
    _quantity = "curve length"

    def _hurst(self, slope: np.ndarray) -> np.ndarray:
        return 2 + slope

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        return 0, int(np.sum(n // scales < _FEWEST_STEPS))

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        lengths = []
        for step in scales:
            moves = np.abs(rows.values[:, step:] - rows.values[:, :-step])
            # The first few starting points have one move more than the others.
            count, n_longer = divmod(moves.shape[1], step)
            longer = np.einsum("ijk->i", cut(moves, step)[..., :n_longer])
            shorter = moves[:, : count * step].sum(axis=1) - longer
            longer += moves[:, count * step :].sum(axis=1)
            lengths.append(
                (longer / (count + 1) + shorter / count) * (rows.n - 1) / float(step) ** 3
            )
        return np.column_stack(lengths)
