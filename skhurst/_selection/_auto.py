"""Estimators that were stored by release 0.3.0 or earlier look for their class here."""

from .._auto.auto_hurst import AutoHurst

__all__ = ["AutoHurst"]
