"""Simulated long-memory series, and three real ones."""

from ._real import load_co2, load_nile, load_sunspots
from ._simulated import make_farima, make_fbm, make_fgn

__all__ = [
    "load_co2",
    "load_nile",
    "load_sunspots",
    "make_farima",
    "make_fbm",
    "make_fgn",
]
