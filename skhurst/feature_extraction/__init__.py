"""Features for machine learning, rolling estimates and multifractal analysis."""

from ._dcca import DCCA
from ._features import HurstFeatures
from ._multifractal import MultifractalDFA
from ._rolling.transformer import RollingHurst
from ._scaling_features.transformer import ScalingFeatures

__all__ = ["DCCA", "HurstFeatures", "MultifractalDFA", "RollingHurst", "ScalingFeatures"]
