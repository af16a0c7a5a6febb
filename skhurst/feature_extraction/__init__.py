"""Features for machine learning, rolling estimates and multifractal analysis."""

from ._features import HurstFeatures
from ._multifractal import MultifractalDFA
from ._rolling import RollingHurst

__all__ = ["HurstFeatures", "MultifractalDFA", "RollingHurst"]
