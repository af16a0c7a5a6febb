"""Find a method by its name, and the one-line form of every estimator."""

import re
from typing import Any

from .. import _estimators
from .._base.estimator import HurstEstimator
from .._base.input import as_batch
from .._base.parameters import check
from ._auto import AutoHurst


def method_name(kind: type) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind.__name__).lower()


_CLASSES = [getattr(_estimators, name) for name in _estimators.__all__]
METHODS: dict[str, type[HurstEstimator]] = {"auto": AutoHurst}
METHODS |= {method_name(kind): kind for kind in _CLASSES}
METHODS |= {"ml": METHODS["maximum_likelihood"], "rs": METHODS["rescaled_range"]}


def estimate_hurst(X: Any, method: str = "auto", **params: Any) -> Any:
    """Return the Hurst exponent of one series, or of many.

    Parameters
    ----------
    X : array-like
        One series (1-D), one per row (2-D), one per channel (3-D), or a list of series
        of unequal length. Time is the last axis.
    method : str, default="auto"
        "auto" for :class:`AutoHurst`, or a method's class name in snake case, such as
        "whittle", "dfa", "maximum_likelihood" ("ml") or "rescaled_range" ("rs").
    **params
        Parameters of that class.

    Returns
    -------
    hurst : float or ndarray
        What the class stores as ``hurst_``.

    Examples
    --------
    >>> from skhurst import estimate_hurst
    >>> from skhurst.datasets import load_nile
    >>> round(estimate_hurst(load_nile().data, method="ml"), 3)
    0.805
    """
    check("method", method, *METHODS)
    batch = as_batch(X)
    estimator = METHODS[method]().set_params(**params)
    return estimator._run(batch, ["hurst"]).shaped("hurst", batch.shape)
