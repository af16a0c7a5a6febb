"""Run ``BayesianHurst`` on series whose points are at uneven times."""

from collections.abc import Collection
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from ..._base.execution import gather, warn_if_long
from ..._base.results import Results
from ..._base.series import screen_and_estimate
from ..._input.batch import Batch, group_by
from ..._input.time.calendars import in_steps
from . import uneven

# A time step below this share of the mean step is lost in the rounding error of the others.
_MIN_RELATIVE_STEP = 1e-6
_LONGEST_GRID = 10**7
# With uneven times, the user is warned if the work exceeds that of this many series of the
# greatest allowed length, which take over a minute.
_SLOW_UNEVEN_COUNT = 2
_TOO_UNEVEN = (
    "the longest steps are so much longer than the shortest that the covariance is lost in "
    "rounding; give each burst as a series of its own, or take the mean of each"
)
NEEDS_TIMES = (
    "uneven=True needs the times: pass a Series whose index holds them, or a frame and their "
    "column as time_axis. It cannot get them from a list, with by=, or inside another "
    "estimator, so loop over series that have their own."
)


def _times_of(batch: Batch, whole: bool) -> np.ndarray:
    if batch.time is None:
        raise ValueError(NEEDS_TIMES)
    stamps = batch.time.stamps
    if stamps.size < 2 or not np.all(stamps[1:] > stamps[:-1]):
        raise ValueError("uneven=True needs times that rise. Sort them, and drop any repeats.")
    if (times := in_steps(stamps, whole)) is None or times[-1] > _LONGEST_GRID:
        raise ValueError(
            "A noise has values only at the points of a grid, and these times are not on a "
            'regular grid. Round them to a step, or if the series is a path pass signal="fbm".'
        )
    return times


def _estimate_at_times(estimator: Any, times: np.ndarray, chunk: np.ndarray) -> Results:
    """Estimate rows at uneven times. Rows with the same gaps share the work."""
    results = estimator._blank(len(chunk))
    most = uneven.MOST_WITH_NOISE if estimator.white_noise else uneven.MOST_POINTS
    patterns, which = np.unique(~np.isnan(chunk), axis=0, return_inverse=True)
    for pattern, index in group_by(which.ravel()):
        if (seen := patterns[pattern]).sum() > most:
            cure = "split it, or put it on a grid with NaN between and use Whittle"
            results.reject(f"with uneven=True the limit is {most:,} points; {cure}", index)
        elif np.diff(times[seen]).min(initial=1) < _MIN_RELATIVE_STEP:
            results.reject("two times almost coincide; keep one, or their mean", index)
        else:
            (worker := copy(estimator)).__dict__["_times"] = times[seen]
            try:
                results.insert(index, screen_and_estimate(worker, chunk[index][:, seen]))
            except np.linalg.LinAlgError:
                results.reject(_TOO_UNEVEN, index)
    return results


def _warn_if_slow(estimator: Any, batch: Batch) -> None:
    """Warn of a long run. Each pattern of gaps takes time cubic in its number of points."""
    most = uneven.MOST_WITH_NOISE if estimator.white_noise else uneven.MOST_POINTS
    seen = (~np.isnan(series) for series in batch.series())
    sizes = np.array(list({mask.tobytes(): mask.sum() for mask in seen}.values()))
    work = np.sum((sizes[sizes <= most] / most) ** 3)
    why = f"uneven=True on {sizes.size:,} series that each have their own gaps"
    cure = "Series with the same times share the work, and shorter ones are far quicker"
    warn_if_long("BayesianHurst", work > _SLOW_UNEVEN_COUNT, why, cure)


def run_at_times(estimator: Any, batch: Batch, names: Collection[str] | None) -> Results:
    times = _times_of(batch, whole=estimator.signal == "fgn")
    _warn_if_slow(estimator, batch)
    return gather(partial(_estimate_at_times, estimator, times), batch, names, estimator)
