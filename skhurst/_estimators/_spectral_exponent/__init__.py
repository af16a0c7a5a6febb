"""``SpectralExponent``: the aperiodic exponent of a spectrum with peaks."""

from .estimator import SpectralExponent

__all__ = ["SpectralExponent"]
