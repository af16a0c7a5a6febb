"""Run another library's transformer as a Pipeline step inside one of our estimators."""

from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import NotFittedError

from .._input.batch import as_float
from .._input.read import TimeAxis
from .results import Results

Layout = tuple[int, ...]
_ROW, _COLUMN, _CASE = (1, -1), (-1, 1), (1, 1, -1)
# The layout is chosen from at most this many series.
_N_TRIED = 3


def _varies(series: np.ndarray) -> bool:
    return series.size > 1 and np.fmin.reduce(series) < np.fmax.reduce(series)


class ForeignStep(NamedTuple):
    """Passes each series to a transformer alone, so that series cannot affect each other.

    A function such as ``cumsum(axis=0)`` does not say where it expects time, so the series is
    laid along each axis in turn, until the transformer works along it.
    """

    transformer: Any
    layouts: tuple[Layout, ...]

    @classmethod
    def for_axis(cls, transformer: Any, time_axis: TimeAxis) -> "ForeignStep":
        """Try first the layout that the Pipeline's own ``time_axis`` suggests."""
        as_row = time_axis in (None, -1, 1, 2, "columns")
        return cls(transformer, (_ROW, _COLUMN, _CASE) if as_row else (_COLUMN, _ROW, _CASE))

    def _transform(self, series: np.ndarray, layout: Layout) -> np.ndarray:
        try:
            mapped = as_float(
                np.asarray(self.transformer.transform(series.reshape(layout).copy()))
            )
        except NotFittedError:
            raise NotFittedError(
                f"{self.transformer!r} learns from a table, but a nested Pipeline gets each "
                "series by itself. Put that step in front of the outer estimator, or leave "
                "it out."
            ) from None
        if mapped.ndim != len(layout) or mapped.shape[layout.index(-1)] != mapped.size:
            raise ValueError(
                f"{self.transformer!r} must return one series for each that it is given."
            )
        return mapped.ravel()

    def _is_pointwise(self, series: np.ndarray, mapped: np.ndarray, layout: Layout) -> bool:
        """Return whether transforming the two halves separately gives the same values."""
        with suppress(ValueError, RuntimeWarning):
            halves = [self._transform(half, layout) for half in np.array_split(series, 2)]
            return np.array_equal(np.concatenate(halves), mapped, equal_nan=True)
        return False

    def _layout_for(self, series: np.ndarray) -> Layout:
        """Return the layout in which the transformer works along time.

        In a wrong layout a function fails, returns a constant, or acts on each point alone.
        """
        usable = []
        for layout in self.layouts:
            with suppress(ValueError, IndexError, RuntimeWarning):
                if _varies(mapped := self._transform(series, layout)):
                    if not self._is_pointwise(series, mapped, layout):
                        return layout
                    usable.append(layout)
        return (usable or self.layouts)[0]

    def map(self, values: np.ndarray) -> Results:
        """Return the transformed rows as "series", padded to one length."""
        # Several series are tried, because one may not reveal the layout. For example, the
        # logarithm of negative values is NaN in every layout.
        tried = (
            self._layout_for(series) for series in islice(filter(_varies, values), _N_TRIED)
        )
        layout = next((other for other in tried if other != self.layouts[0]), self.layouts[0])
        mapped = [self._transform(series, layout) for series in values]
        results = Results(len(values), {"series": np.full(max(map(len, mapped)), np.nan)})
        for row, series in zip(results["series"], mapped, strict=True):
            row[: series.size] = series
        return results
