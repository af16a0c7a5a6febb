"""Estimators that were stored by release 0.3.0 or earlier look for their class here."""

from .._estimators import SpectralExponent

__all__ = ["SpectralExponent"]
