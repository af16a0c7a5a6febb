"""One module per method. What is exported here is public, and found by name."""

from ._dispersional import DispersionalAnalysis
from ._maximum_likelihood import MaximumLikelihood
from ._scaled_windowed_variance import ScaledWindowedVariance
from ._whittle import Whittle

__all__ = [
    "DispersionalAnalysis",
    "MaximumLikelihood",
    "ScaledWindowedVariance",
    "Whittle",
]
