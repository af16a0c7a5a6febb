"""Series to analyse: simulated long-memory series, surrogates, and three real records."""

from ._real import load_co2, load_nile, load_sunspots
from ._simulated import make_farima, make_fbm, make_fgn
from ._surrogates import make_surrogates

__all__ = [
    "load_co2",
    "load_nile",
    "load_sunspots",
    "make_farima",
    "make_fbm",
    "make_fgn",
    "make_surrogates",
]
