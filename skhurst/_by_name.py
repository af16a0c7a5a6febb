"""Look up a method by its name, and estimate H in one call with ``estimate_hurst``."""

import re
from typing import Any

from sklearn.base import clone

from . import _estimators
from ._auto.auto_hurst import AutoHurst
from ._auto.scaling_ranges.estimator import ScalingRanges
from ._base.estimator import HurstEstimator, HurstMethod
from ._base.nesting import ESTIMATOR, prepare
from ._base.series import read, run
from ._estimators import SpectralExponent
from ._input.labels import per_series
from ._input.parameters import check
from ._monte_carlo.calibrated import CalibratedHurst


def method_name(kind: type) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind.__name__).lower()


_CLASSES = [getattr(_estimators, name) for name in _estimators.__all__]
_CLASSES = [kind for kind in _CLASSES if issubclass(kind, HurstMethod)]
METHODS: dict[str, type[HurstEstimator]] = {"auto": AutoHurst}
METHODS |= {method_name(kind): kind for kind in _CLASSES}
METHODS |= {
    "bayesian": METHODS["bayesian_hurst"],
    "ml": METHODS["maximum_likelihood"],
    "rs": METHODS["rescaled_range"],
}
# These give an H too, but are not single formulas, so HurstFeatures does not take their names.
_ESTIMATORS = METHODS | {
    method_name(kind): kind for kind in (CalibratedHurst, ScalingRanges, SpectralExponent)
}
_SPELLINGS = {name.replace("_", ""): name for name in _ESTIMATORS} | {"autohurst": "auto"}


def estimate_hurst(X: Any, method: Any = "auto", *, by: Any = None, **params: Any) -> Any:
    """Return the Hurst exponent of one series, or of many.

    Parameters
    ----------
    X : array-like
        One series (1-D), one per row (2-D), one per channel (3-D), or a list of series
        of unequal length.
    method : str, estimator or Pipeline, default="auto"
        "auto" for :class:`AutoHurst`, or an estimator's class name in any case, such as
        "whittle", "DFA", "maximum_likelihood" ("ml"), "RescaledRange" ("rs") or
        "scaling_ranges".
    by : str, int or list, default=None
        The column of ids in a long table, or several, as in
        :func:`~skhurst.preprocessing.as_panel`; ``time_axis`` then names the time.
    **params
        ``time_axis``, the axis of time or its name, and any other parameter of that class.

    Returns
    -------
    hurst : float or ndarray
        The ``hurst_`` of the class. With a ``time_axis``, labelled input gives a pandas
        Series, a frame of one row, or a DataArray without that dimension. With ``by``, the
        result is a frame with a row for each id and a column for each of the values.

    Examples
    --------
    >>> from skhurst import estimate_hurst
    >>> from skhurst.datasets import load_nile
    >>> round(estimate_hurst(load_nile().data, method="ml"), 3)
    0.805
    """
    if isinstance(method, str):
        method = _SPELLINGS.get(re.sub(r"[\W_]", "", method).lower(), method)
    check("method", method, ESTIMATOR, *_ESTIMATORS)
    estimator = _ESTIMATORS[method]() if isinstance(method, str) else clone(method)
    time_axis = params.pop("time_axis", None)
    worker = prepare(estimator.set_params(**params))
    if by is not None and getattr(worker, "pool_epochs", False):
        raise ValueError("pool_epochs gives no result for each id; fit it on as_panel(X, by).")
    batch = read(worker, X, time_axis, by)
    results = run(worker, batch, ["hurst"]).warn(batch, type(estimator).__name__)
    return per_series(results.shaped("hurst", batch.shape), batch, "hurst")
