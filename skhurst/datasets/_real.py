"""Public-domain series that come with the package, read when asked for."""

from importlib.resources import files

import numpy as np
from sklearn.utils import Bunch


def _load(name: str, time_dtype: str, description: str) -> Bunch:
    lines = (files(__package__) / "data" / f"{name}.csv").read_text().splitlines()
    time, data = np.array([line.split(",") for line in lines[1:]]).T
    return Bunch(
        data=data.astype(float),
        time=time.astype(time_dtype),
        DESCR=f"{description} Public domain; the figures are those that statsmodels ships.",
    )


def load_nile() -> Bunch:
    """Load the yearly flow of the Nile at Aswan, 1871 to 1970.

    Returns
    -------
    nile : Bunch
        ``data`` (100 volumes in 10⁸ m³), ``time`` (years) and ``DESCR``.

    References
    ----------
    Cobb (1978), Biometrika 65, 243-251.

    Examples
    --------
    >>> from skhurst.datasets import load_nile
    >>> load_nile().data[:3]
    array([1120., 1160.,  963.])
    """
    return _load(
        "nile",
        "int64",
        "Yearly flow of the Nile at Aswan in 10^8 m^3, 1871-1970, as analysed by "
        "G. W. Cobb (1978), Biometrika 65, 243-251.",
    )


def load_sunspots() -> Bunch:
    """Load the yearly sunspot numbers, 1700 to 2008.

    Returns
    -------
    sunspots : Bunch
        ``data`` (309 numbers), ``time`` (years) and ``DESCR``.

    References
    ----------
    National Geophysical Data Center, NOAA.

    Examples
    --------
    >>> from skhurst.datasets import load_sunspots
    >>> load_sunspots().time[[0, -1]].tolist()
    [1700, 2008]
    """
    return _load(
        "sunspots",
        "int64",
        "Yearly sunspot numbers, 1700-2008, from NOAA's National Geophysical Data Center.",
    )


def load_co2() -> Bunch:
    """Load the weekly CO₂ concentration at Mauna Loa, 1958 to 2001.

    Returns
    -------
    co2 : Bunch
        ``data`` (2,284 weeks in ppmv, NaN for the 59 without a reading), ``time``
        (dates) and ``DESCR``.

    References
    ----------
    Keeling and Whorf (2004), in Trends: A Compendium of Data on Global Change, Carbon
    Dioxide Information Analysis Center.

    Examples
    --------
    >>> from skhurst.datasets import load_co2
    >>> load_co2().data.shape
    (2284,)
    """
    return _load(
        "co2",
        "datetime64[D]",
        "Weekly atmospheric CO2 at Mauna Loa in ppmv, 1958-2001, NaN where there was no "
        "reading. By C. D. Keeling and T. P. Whorf (2004), Carbon Dioxide Information "
        "Analysis Center, Oak Ridge National Laboratory.",
    )
