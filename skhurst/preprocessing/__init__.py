"""Transformers that work series by series and keep padding in place."""

from ._aggregate import Aggregate
from ._clean import Clean
from ._differences import AutoDifference, CumulativeSum, Difference, LogReturns
from ._fill_gaps import FillGaps
from ._fractional import FractionalDifference
from ._normal_scores import NormalScores
from ._panel import as_panel
from ._trends import Deseasonalize, Detrend

__all__ = [
    "Aggregate",
    "AutoDifference",
    "Clean",
    "CumulativeSum",
    "Deseasonalize",
    "Detrend",
    "Difference",
    "FillGaps",
    "FractionalDifference",
    "LogReturns",
    "NormalScores",
    "as_panel",
]
