"""Notice when time plainly does not run along the last axis."""

import re
from collections import Counter
from typing import Any

import numpy as np

from ..exceptions import TimeAxisWarning
from .batch import Batch, Stored, as_float
from .containers import column_names, dimension_names, is_frame, is_labelled_array, is_pandas
from .stacking import id_level, warn_of_stacking
from .time.numbers import names_time
from .time.resolver import time_of_index
from .time.spellings import is_date
from .warn import warn

# Only so much of an array's corner is looked at, and only if it has so many rows.
_MOST_ROWS, _MOST_COLUMNS, _FEWEST_ROWS = 1000, 32, 50
# Neighbouring rows must agree in sign by this many standard errors, and by this share, which
# a lag-1 correlation of 0.08 gives.
_SIGNIFICANT, _LEAST_AGREEMENT = 6, 0.05
_FAR = 8
_MOST_ODD_COLUMNS, _SHORTEST_SERIES = 3, 16


def turning_hint(batch: Batch) -> str:
    """Return advice to add to "too short", if a longer axis may be time."""
    if batch.axis is not None or isinstance(batch.data, list) or batch.source is None:
        return ""
    shape = batch.data.shape
    if (longest := int(np.argmax(shape))) == len(shape) - 1:
        return ""
    return f" X has shape {shape}; if time runs along axis {longest}, pass time_axis={longest}."


def _corner(batch: Batch) -> np.ndarray:
    """Return the first rows and points, with any axes between them fixed in their middle."""
    assert not isinstance(batch.data, list)
    middle = [slice(size // 2, size // 2 + 1) for size in batch.shape[1:]]
    key = [slice(_MOST_ROWS), *middle, slice(_MOST_COLUMNS)]
    part = batch.data.box(key) if isinstance(batch.data, Stored) else batch.data[tuple(key)]
    return as_float(part).reshape(len(part), -1)


def _score(terms: np.ndarray) -> float:
    """Return the mean of some terms in standard errors, a row being one observation."""
    means = terms.mean(axis=1)
    return means.mean() / means.std() * np.sqrt(means.size)


def _memory_runs_down(values: np.ndarray) -> bool:
    """Are neighbours alike down the columns, and far more so than along the rows?

    What a whole row or column shares is taken out first, so that neither levels nor a common
    shape count; and only signs are compared, so that no one value does.
    """
    seen = np.isfinite(values)

    def centred(x: np.ndarray, axis: int) -> np.ndarray:
        x = np.where(seen, x, 0)
        return np.where(seen, x - x.sum(axis, keepdims=True) / seen.sum(axis, keepdims=True), 0)

    with np.errstate(all="ignore"):
        columns = centred(values, 0)
        rest = centred(np.nan_to_num(columns / np.abs(columns).mean(axis=0)), 1)
        signs = centred(np.sign(rest), 0)
        signs /= np.sqrt(np.mean(signs**2))
        down, along = signs[1:] * signs[:-1], np.mean(signs[:, 1:] * signs[:, :-1])
        # Centring alone makes the k points of a row disagree, by about 1 / (k - 1).
        along = max(along, -along - 1 / (values.shape[1] - 1))
        # Rows sorted by class are alike too, but no more so next door than further on.
        near, far = (np.abs(rest[lag:][: len(rest) - _FAR] - rest[:-_FAR]) for lag in (1, _FAR))
        return bool(
            abs(_score(down)) > _SIGNIFICANT
            and abs(down.mean()) > max(_LEAST_AGREEMENT, 2 * along)
            and np.sign(down.mean()) * _score(np.sign(far - near)) > _SIGNIFICANT / 2
        )


def _odd_columns(names: list[Any]) -> list[Any] | None:
    """Return the names that break a numbered run of time points; None if there is no run."""
    stems = [
        re.sub(r"[-+]?\d[\d.e+-]*", "0", name) if isinstance(name, str) else "0"
        for name in names
    ]
    usual, count = Counter(stems).most_common(1)[0]
    if "0" in usual and 2 * count > len(names):
        odd = [
            name
            for name, stem in zip(names, stems, strict=True)
            if stem.strip("0._") != usual.strip("0._")
        ]
        return odd if len(odd) <= _MOST_ODD_COLUMNS < count else []
    return [] if is_date(names[len(names) // 2]) else None


def _evidence(X: Any, batch: Batch) -> tuple[str, Any] | None:
    """Return why time seems to lie on another axis, and that axis."""
    dims, coords = dimension_names(X), X.coords if is_labelled_array(X) else {}
    timed = [
        dim
        for dim in dims
        if str(dim).lower() in ("time", "date", "year")
        or (dim in coords and coords[dim].dtype.kind == "M")
    ]
    if timed:
        return None if dims[-1] in timed else (f"it has a dimension {timed[0]!r}", timed[0])
    n_rows, n = batch.shape[0], batch.n_timepoints
    if is_frame(X):
        if batch.stamps is not None:
            return None
        if is_pandas(X) and n < _SHORTEST_SERIES and (name := id_level(X.index)) is not None:
            warn_of_stacking(name)
            return None
        time = time_of_index(X.index) if is_pandas(X) else None
        # A few rows labelled by year may well be a series for each year.
        is_long = n_rows >= min(n, _SHORTEST_SERIES)
        if time and not time.numbers_rows and (time.stamps.dtype.kind != "f" or is_long):
            return "its index holds times", 0
        names = list(column_names(X))
        odd = _odd_columns(names)
        if n_rows > n and (odd is None or any(map(names_time, odd))):
            return "its columns have names, as series do", 0
        if odd:
            warn(
                f"Column {odd[0]!r} of X is read as a time point of each row, but is not named "
                "like the others. If it is an id or a label, drop it; if it is a time point, "
                "pass time_axis=1.",
                TimeAxisWarning,
            )
            return None
    if n_rows >= max(2 * n, _FEWEST_ROWS) and _memory_runs_down(_corner(batch)):
        return "neighbours are alike down its first axis and not along its last", 0
    return None


def check_orientation(X: Any, batch: Batch) -> None:
    """Warn if labels or the data say that time is not the last axis."""
    if batch.shape and not isinstance(batch.data, list) and (found := _evidence(X, batch)):
        why, axis = found
        typed = f'"{axis}"' if isinstance(axis, str) else axis
        turned = " (or X.T)" if len(batch.shape) == 1 else ""
        warn(
            f"X has shape {batch.data.shape} and is read as {len(batch):,} series of "
            f"{batch.n_timepoints:,} points, but time seems to run the other way: {why}. Pass "
            f"time_axis={typed}{turned}, or time_axis=-1 if it is read rightly.",
            TimeAxisWarning,
        )
