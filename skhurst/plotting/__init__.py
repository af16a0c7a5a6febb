"""Plots of estimates and diagnostics, as display classes in scikit-learn's style.

A display's ``from_*`` method computes what it shows, and ``plot`` draws it. The displays need
matplotlib, which comes with the ``plot`` extra and is imported on first use.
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
