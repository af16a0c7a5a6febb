"""Make the values Gaussian, and keep their order."""

import numpy as np

from .._base.declaration import declare
from .._base.results import Results
from .._base.transformers.to_series import SeriesToSeries
from .._numerics.skew import normal_scores


@declare
class NormalScores(SeriesToSeries):
    """Replace each value with the normal quantile of its rank within its own series.

    The score is ``Φ⁻¹((rank - 3/8) / (n + 1/4))``. It undoes any increasing transform of a
    Gaussian noise, such as the skew of flows and counts, which pulls H towards 0.5. Equal
    values share their mean rank, so many ties still hide some memory. Gaps stay gaps. Use it on
    a noise, not on a path. A rank depends on later points too, so for forecasting use it inside
    a rolling window.

    Parameters
    ----------
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    References
    ----------
    Blom (1958), Statistical Estimates and Transformed Beta-Variables.

    Examples
    --------
    >>> from skhurst.preprocessing import NormalScores
    >>> NormalScores().fit_transform([1, 1000, 10]).round(2)
    array([-0.87,  0.87,  0.  ])
    """

    _keeps_kind = True
    _keeps_units = False

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        return normal_scores(values)
