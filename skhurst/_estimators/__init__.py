"""The estimators that each apply one named method, such as DFA or Whittle's likelihood.

Every class that is exported here is public, and can be selected by its name.
"""

from ._aggregated import AbsoluteMoments, AggregatedVariance, DifferencedVariance
from ._autocorrelation import Autocorrelation
from ._bayesian import BayesianHurst
from ._dfa import DFA
from ._dispersional import DispersionalAnalysis
from ._exact_local_whittle import ExactLocalWhittle
from ._higuchi import Higuchi
from ._least_squares import LSSD, LSV
from ._local_whittle import LocalWhittle
from ._maximum_likelihood import MaximumLikelihood
from ._periodogram import Periodogram
from ._rescaled_range import RescaledRange
from ._scaled_windowed_variance import ScaledWindowedVariance
from ._spectral_exponent import SpectralExponent
from ._structure_function import StructureFunction
from ._wavelet import Wavelet
from ._whittle import Whittle

__all__ = [
    "DFA",
    "LSSD",
    "LSV",
    "AbsoluteMoments",
    "AggregatedVariance",
    "Autocorrelation",
    "BayesianHurst",
    "DifferencedVariance",
    "DispersionalAnalysis",
    "ExactLocalWhittle",
    "Higuchi",
    "LocalWhittle",
    "MaximumLikelihood",
    "Periodogram",
    "RescaledRange",
    "ScaledWindowedVariance",
    "SpectralExponent",
    "StructureFunction",
    "Wavelet",
    "Whittle",
]
