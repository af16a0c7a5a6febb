"""Plots in scikit-learn's manner: ``from_*`` computes, ``plot`` draws.

They need matplotlib, which comes with the ``plot`` extra and is imported on first use.
"""

from ._clean import CleanDisplay
from ._diagnosis import DiagnosisDisplay
from ._exclusions import ExclusionDisplay
from ._intervals import AggregationDisplay, ComparisonDisplay
from ._peaks import SpectralExponentDisplay
from ._posterior import PosteriorDisplay
from ._profile import ProfileDisplay
from ._ranges import ScalingRangesDisplay
from ._rolling import RollingHurstDisplay
from ._scaling import ScalingDisplay
from ._spectrum import SpectrumDisplay

__all__ = [
    "AggregationDisplay",
    "CleanDisplay",
    "ComparisonDisplay",
    "DiagnosisDisplay",
    "ExclusionDisplay",
    "PosteriorDisplay",
    "ProfileDisplay",
    "RollingHurstDisplay",
    "ScalingDisplay",
    "ScalingRangesDisplay",
    "SpectralExponentDisplay",
    "SpectrumDisplay",
]
