"""Remove trends, shifts, cycles and outliers as AutoHurst does, before any other method."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._auto.groups import REMOVE, Group, fit_rows
from .._auto.joint.parts import parts_of
from .._auto.joint.terms import PARTS
from .._base.declaration import (
    PerSeries,
    declare,
    parameter,
    result,
)
from .._base.estimator import SIGNALS
from .._base.execution import gather
from .._base.results import Results
from .._base.rows import screen, trim
from .._base.transformers.to_series import SeriesToSeries
from .._input.batch import Batch
from .._input.labels import in_layout
from .._input.parameters import signal_rule

_CURVES = ("cleaned", "trend", "steps", "cycles")
_LISTS = {"shifts": int, "shift_sizes": float, "periods": float, "outliers": int}


@declare
class Clean(SeriesToSeries):
    """Remove each series' trend, level shifts, cycles and outliers, if it has any.

    This is the fit of :class:`~skhurst.AutoHurst`, so only what long memory cannot explain
    is removed, and a clean series comes back as it was. The result is
    ``x - trend_ - steps_ - cycles_``, with each outlier replaced by its expected value
    given the other points. The mean, a path's drift and any gaps stay.

    Parameters
    ----------
    remove : sequence of str, default=("trend", "shifts", "cycles", "outliers")
        The components that may be removed.
    signal : {"auto", "fgn", "fbm", "noise", "path"}, default="auto"
        Whether the input is a noise or its running sum, if you know.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    trend_, steps_, cycles_ : ndarray
        The polynomial, the shifts and the cycles of the series given to ``fit``, laid out
        like them; zero where there is none.
    shifts_, shift_sizes_ : ndarray
        The position of the first point at each new level, and the change there. For a
        batch, this and the next two are object arrays with an array for each series.
    periods_ : ndarray
        The periods in points, the strongest first; harmonics are part of their period.
    outliers_ : ndarray
        The positions of the outliers.
    signal_ : str or ndarray
        The kind of signal that each series was taken to be.

    See Also
    --------
    skhurst.plotting.CleanDisplay : Draw these parts on the series.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> import numpy as np
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.preprocessing import Clean
    >>> t = np.arange(2000)
    >>> x = make_fgn(1, 2000, hurst=0.6, random_state=0)[0] + 2 * (t % 7 < 2) + 8 * (t >= 900)
    >>> x[300] = -999
    >>> clean = Clean().fit(x)
    >>> print(clean.periods_, clean.shifts_, clean.outliers_)
    [7.] [900] [300]
    """

    remove: Sequence[str] = parameter(PARTS, REMOVE)
    signal: str = parameter("auto", signal_rule())

    trend_: PerSeries = result(None)
    steps_: PerSeries = result(None)
    cycles_: PerSeries = result(None)
    shifts_: PerSeries = result(None)
    shift_sizes_: PerSeries = result(None)
    periods_: PerSeries = result(None)
    outliers_: PerSeries = result(None)
    signal_: PerSeries = result("undefined")

    _keeps_kind = True

    def _clean(
        self, values: np.ndarray, results: Results
    ) -> Iterator[tuple[np.ndarray, Group]]:
        """Yield the row numbers and the joint fit of each group. The rows have no padding."""
        for index, rows in screen(values, results):
            part = Results(len(rows), {})
            for group in fit_rows(rows, part, self.signal, self.remove):
                group.fit.cleaned[np.isnan(values[index[group.positions]])] = np.nan
                group.fit.cleaned[group.fit.exact] = np.nan
                yield index[group.positions], group
            results.insert(index, part)

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        cleaned = np.full_like(values, np.nan)
        for index, group in self._clean(values, results):
            cleaned[index] = group.fit.cleaned
        return cleaned

    def _decompose(self, block: np.ndarray) -> Results:
        """Return the cleaned rows and their parts, with positions that count any padding."""
        results = Results(len(block), self._blank(0).blanks | {"cleaned": None})
        curves = {name: np.full_like(block, np.nan) for name in _CURVES}
        lists: dict[str, Any] = {
            name: [np.zeros(0, kind)] * len(block) for name, kind in _LISTS.items()
        }
        for rows, starts, values in trim(block, results):
            notes = Results(rows.size, {})
            for index, group in self._clean(values, notes):
                for i, parts in enumerate(parts_of(group.fit)):
                    if group.fit.exact[i]:
                        continue
                    row, start = rows[index[i]], starts[index[i]]
                    found = parts._asdict() | {"cleaned": group.fit.cleaned[i]}
                    results["signal"][row] = SIGNALS[group.order[i]]
                    for name in _CURVES:
                        curves[name][row, start : start + values.shape[1]] = found[name]
                    for name, kind in _LISTS.items():
                        lists[name][row] = found[name] + start * (kind is int)
            results.insert(rows, notes)
        for name, cells in (curves | lists).items():
            results[name][:] = np.fromiter(cells, dtype=object, count=len(block))
        return results

    def _analyse(self, worker: Any, batch: Batch) -> Results:
        results = gather(worker._decompose, batch, owner=self).warn(batch, "Clean")
        if not isinstance(batch.data, list):
            results.values |= {name: np.stack(results[name].tolist()) for name in _CURVES}
        series = results.values.pop("cleaned")
        self._store(results, batch)
        for name in ("trend_", "steps_", "cycles_"):
            setattr(self, name, in_layout(getattr(self, name), batch))
        results.values["series"] = series
        return results
