"""Aggregate a series to a coarser time step."""

import numpy as np

from .._base.causes import too_short
from .._base.declaration import declare, parameter
from .._base.results import Results
from .._base.transformers.causal import ShorteningTransformer
from .._input.parameters import integer
from .._numerics.windows import cut


@declare
class Aggregate(ShorteningTransformer):
    """Replace each block of ``factor`` points with one value.

    Block means of fGn are fGn with the same H, while short-range correlation fades.
    Blocks are counted from the start of the input, padding included. An incomplete last block
    is dropped.

    Parameters
    ----------
    factor : int, default=2
        The points per block.
    statistic : {"mean", "sum", "last"}, default="mean"
        The block's value. Use "last" for a path: block means of fBm are not fBm.
    keep_rows : bool, default=None
        Put NaN where a point would be dropped. None does so if time runs down the rows and
        ``fit`` had a ``y`` for each row, or ``set_output`` is in force.
    history : "auto" or bool, default="auto"
        Whether new data continue those given to ``fit``, and so get the values that the whole
        series would give them. "auto" means that their time labels follow on.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> from skhurst.preprocessing import Aggregate
    >>> Aggregate(factor=2).fit_transform([1, 3, 5, 7, 9])
    array([2., 6.])
    """

    factor: int = parameter(2, integer(1))
    statistic: str = parameter("mean", "sum", "last")

    def _kept(self, n: int) -> slice:
        return slice(self.factor - 1, None, self.factor)

    def _lookback(self) -> int:
        return self.factor

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        if values.shape[1] < self.factor:
            results.reject(f"{too_short(self.factor)} for factor={self.factor}")
        blocks = cut(values, self.factor)
        if self.statistic == "last":
            return blocks[..., -1]
        return blocks.sum(axis=2) / (self.factor if self.statistic == "mean" else 1)
