"""Warn when time clearly does not run along the last axis."""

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

# The test for correlation down the columns uses at most this many leading rows.
_SAMPLE_ROWS = 1000
# It uses at most this many leading columns.
_SAMPLE_COLUMNS = 32
# It is skipped for an array with fewer rows than this.
_MIN_ROWS_TO_TEST = 50
# The mean product of the signs in neighbouring rows must be this many standard errors from 0.
_MIN_Z_SCORE = 6
# That mean must also exceed this in absolute value, which corresponds to a lag-1 correlation of
# 0.08.
_MIN_SIGN_CORRELATION = 0.05
# Neighbouring rows must be more alike than rows that are this far apart.
_LONG_LAG = 8
# If most column names are numbered, such as t1, t2, …, the other names are reported only if
# there are at most this many.
_MAX_ODD_COLUMNS = 3
# An axis with fewer points than this is unlikely to be the time axis.
_SHORTEST_SERIES = 16


def time_axis_hint(batch: Batch) -> str:
    """Return advice to add to the message "too short", if a longer axis may be time."""
    if batch.axis is not None or isinstance(batch.data, list) or batch.source is None:
        return ""
    shape = batch.data.shape
    if (longest := int(np.argmax(shape))) == len(shape) - 1:
        return ""
    return f" X has shape {shape}; if time runs along axis {longest}, pass time_axis={longest}."


def _corner(batch: Batch) -> np.ndarray:
    """Return the first rows and points, at the middle index of any axes between the two."""
    assert not isinstance(batch.data, list)
    middle = [slice(size // 2, size // 2 + 1) for size in batch.shape[1:]]
    key = [slice(_SAMPLE_ROWS), *middle, slice(_SAMPLE_COLUMNS)]
    part = batch.data.box(key) if isinstance(batch.data, Stored) else batch.data[tuple(key)]
    return as_float(part).reshape(len(part), -1)


def _z_score(terms: np.ndarray) -> float:
    """Return the mean over its standard error, with each row as one observation."""
    means = terms.mean(axis=1)
    return means.mean() / means.std() * np.sqrt(means.size)


def _is_correlated_down_columns(values: np.ndarray) -> bool:
    """Are neighbours correlated down the columns, and far more so than along the rows?

    Column means and row means are removed first, so that neither different levels nor a shape
    common to all rows count. Only signs are compared, so that no single value can dominate.
    """
    seen = np.isfinite(values)

    def centred(x: np.ndarray, axis: int) -> np.ndarray:
        x = np.where(seen, x, 0)
        return np.where(seen, x - x.sum(axis, keepdims=True) / seen.sum(axis, keepdims=True), 0)

    with np.errstate(all="ignore"):
        columns = centred(values, 0)
        residuals = centred(np.nan_to_num(columns / np.abs(columns).mean(axis=0)), 1)
        signs = centred(np.sign(residuals), 0)
        signs /= np.sqrt(np.mean(signs**2))
        down, along = signs[1:] * signs[:-1], np.mean(signs[:, 1:] * signs[:, :-1])
        # Centring alone gives the k points of a row a correlation of about -1 / (k - 1).
        along = max(along, -along - 1 / (values.shape[1] - 1))
        # Rows sorted by class are alike too, but no more so at lag 1 than at a longer lag.
        near, far = (
            np.abs(residuals[lag:][: len(residuals) - _LONG_LAG] - residuals[:-_LONG_LAG])
            for lag in (1, _LONG_LAG)
        )
        return bool(
            abs(_z_score(down)) > _MIN_Z_SCORE
            and abs(down.mean()) > max(_MIN_SIGN_CORRELATION, 2 * along)
            and np.sign(down.mean()) * _z_score(np.sign(far - near)) > _MIN_Z_SCORE / 2
        )


def _odd_columns(names: list[Any]) -> list[Any] | None:
    """Return the few names that differ from a run of numbered or dated column names.

    Return None if the names do not form such a run.
    """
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
        return odd if len(odd) <= _MAX_ODD_COLUMNS < count else []
    return [] if is_date(names[len(names) // 2]) else None


def _evidence(X: Any, batch: Batch) -> tuple[str, Any] | None:
    """Return the reason why another axis seems to be time, and that axis."""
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
        # If only a few rows are labelled by year, each row may be the series of one year.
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
    if n_rows >= max(2 * n, _MIN_ROWS_TO_TEST) and _is_correlated_down_columns(_corner(batch)):
        return "neighbours are alike down its first axis and not along its last", 0
    return None


def check_orientation(X: Any, batch: Batch) -> None:
    """Warn if the labels or the values suggest that time is not the last axis."""
    if batch.shape and not isinstance(batch.data, list) and (found := _evidence(X, batch)):
        why, axis = found
        typed = f'"{axis}"' if isinstance(axis, str) else axis
        turned = " (or X.T)" if len(batch.shape) == 1 else ""
        warn(
            f"X has shape {batch.data.shape} and is read as {len(batch):,} series of "
            f"{batch.n_timepoints:,} points, but time seems to run the other way: {why}. Pass "
            f"time_axis={typed}{turned}, or time_axis=-1 if it is read correctly.",
            TimeAxisWarning,
        )
