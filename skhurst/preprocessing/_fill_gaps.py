"""Fill the gaps in a series, for the methods that need complete data."""

from typing import Any

import numpy as np

from .._auto.gaps import fill_gaps
from .._base.declaration import declare, parameter
from .._base.results import Results
from .._base.transformers.to_series import SeriesToSeries
from .._input.parameters import RANDOM_STATE, signal_rule


@declare
class FillGaps(SeriesToSeries):
    """Replace the missing points inside each series with draws from its fitted model.

    The model is that of :class:`~skhurst.AutoHurst`, with any trend, shifts and cycles,
    and the missing points are drawn from ``p(missing | observed)``. Straight lines or
    expected values would be too smooth, and would raise H. Observed points and padding
    stay as they are, unless a series with gaps has no fit; it then becomes NaN, with a
    warning. Fill returns or log prices rather than prices, whose variance is not constant.

    The draws follow the fitted model and add no information, so filling many points pulls any
    method towards the model's H, and makes its error look smaller than it is.

    Parameters
    ----------
    signal : {"auto", "fgn", "fbm", "noise", "path"}, default="auto"
        Whether the input is a noise or its running sum, if you know.
    random_state : int, Generator, RandomState or None, default=0
        The seed, fixed by default so that results repeat.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    See Also
    --------
    skhurst.Whittle, skhurst.AutoHurst : Take gaps as they are, and allow for them.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from skhurst import DFA
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.preprocessing import FillGaps
    >>> x = make_fgn(1, 8192, hurst=0.7, random_state=0)[0]
    >>> x[5::7] = np.nan
    >>> print(make_pipeline(FillGaps(), DFA()).fit(x).predict(x).round(1))
    [0.7]
    """

    signal: str = parameter("auto", signal_rule())
    random_state: Any = parameter(0, RANDOM_STATE)

    _keeps_kind = True
    _fills_gaps = True

    def _leak(self) -> str:
        return (
            "it looks ahead, as the points after a gap help to fill it. Leave the gaps in, "
            "which RollingHurst takes, or carry the last value forward"
        )

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        return fill_gaps(values, results, self.signal, self.random_state)
