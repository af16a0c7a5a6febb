"""Compute features of series, such as rolling, multifractal and cross-correlation ones."""

from ._dcca import DCCA
from ._features import HurstFeatures
from ._multifractal import MultifractalDFA
from ._rolling.transformer import RollingHurst
from ._scaling_features.transformer import ScalingFeatures

__all__ = ["DCCA", "HurstFeatures", "MultifractalDFA", "RollingHurst", "ScalingFeatures"]
