"""Another library's step in a Pipeline that runs inside one of our estimators."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import NotFittedError

from .._input.batch import as_float
from .._input.read import TimeAxis
from .results import Results


def _varies(series: np.ndarray) -> bool:
    return series.size > 1 and np.fmin.reduce(series) < np.fmax.reduce(series)


class ForeignStep(NamedTuple):
    """Gives a transformer each series by itself, so that no series or window sees another."""

    transformer: Any
    as_column: bool

    @classmethod
    def for_axis(cls, transformer: Any, time_axis: TimeAxis) -> "ForeignStep":
        """Lay each series out as the Pipeline's own ``time_axis`` says."""
        return cls(transformer, time_axis not in (None, -1, 1, "columns"))

    def _transform(self, series: np.ndarray, as_column: bool) -> np.ndarray:
        table = series[:, None] if as_column else series[None]
        try:
            mapped = as_float(np.asarray(self.transformer.transform(table.copy())))
        except NotFittedError:
            raise NotFittedError(
                f"{self.transformer!r} learns from a table, but a nested Pipeline gets each "
                "series by itself. Put that step in front of the outer estimator, or leave "
                "it out."
            ) from None
        if mapped.ndim != 2 or mapped.shape[as_column] != 1:
            raise ValueError(
                f"{self.transformer!r} must return one series for each that it is given."
            )
        return mapped.ravel()

    def _one(self, series: np.ndarray) -> np.ndarray:
        """A function of the other axis leaves nothing of one series, so it gets it turned."""
        for as_column in (self.as_column, not self.as_column):
            with suppress(ValueError, RuntimeWarning):
                if _varies(mapped := self._transform(series, as_column)):
                    return mapped
        return self._transform(series, self.as_column)

    def map(self, values: np.ndarray) -> Results:
        """Return the transformed rows as "series", padded to one length."""
        mapped = list(map(self._one, values))
        results = Results(len(values), {"series": np.full(max(map(len, mapped)), np.nan)})
        for row, series in zip(results["series"], mapped, strict=True):
            row[: series.size] = series
        return results
