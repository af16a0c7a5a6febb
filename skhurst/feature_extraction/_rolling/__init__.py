"""``RollingHurst``: any estimator over trailing windows."""

from .transformer import RollingHurst

__all__ = ["RollingHurst"]
