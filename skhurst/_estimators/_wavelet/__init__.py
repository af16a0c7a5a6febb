"""``Wavelet``: the variance of wavelet details."""

from .estimator import Wavelet

__all__ = ["Wavelet"]
