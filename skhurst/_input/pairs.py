"""Pair the series of two inputs by position, and refuse inputs whose labels disagree."""

from dataclasses import replace

import numpy as np

from .batch import Batch
from .labels import axis_labels


def check_same_order(first: Batch, second: Batch, names: str, from_axis: int = 0) -> None:
    """Refuse two batches that share labels but have them in different places."""
    for own, other in list(zip(axis_labels(first), axis_labels(second), strict=True))[
        from_axis:
    ]:
        if own is None or other is None:
            continue
        places = {label: place for place, label in enumerate(other.tolist())}
        if own.tolist() != other.tolist() and any(
            places.get(label, place) != place for place, label in enumerate(own.tolist())
        ):
            raise ValueError(
                f"{names} have labels that do not line up, and series are paired by "
                "position. Select the same ones in one order first."
            )


def _with_blank_rows(batch: Batch) -> Batch:
    return batch.whole[0] if batch.whole else batch


def _check_same_times(x: Batch, y: Batch) -> None:
    if x.stamps is None or y.stamps is None:
        return
    if x.stamps.dtype.kind != y.stamps.dtype.kind or not np.array_equal(x.stamps, y.stamps):
        raise ValueError(
            "x and y have different times, and points are paired by position. Join them on "
            "the time first, as with x.align(y), or pass arrays if you mean a lag."
        )


def side_by_side(x: Batch, y: Batch) -> Batch:
    """Return a batch whose rows hold x and then y, with the labels of the larger input."""
    larger = y if len(y.shape) > len(x.shape) or len(y) > len(x) else x
    x, y = _with_blank_rows(x), _with_blank_rows(y)
    if x.shape != y.shape and min(len(x), len(y)) > 1:
        raise ValueError(
            f"x holds series in the shape {x.shape}, and y in {y.shape}. Pass as many of each, "
            "or one series for either."
        )
    if x.shape == y.shape:
        check_same_order(x, y, "x and y")
    _check_same_times(x, y)
    sides = [list(side.series()) * (len(larger) // len(side)) for side in (x, y)]
    for first, second in zip(*sides, strict=True):
        if first.size != second.size:
            raise ValueError(
                f"x has {first.size:,} points and y has {second.size:,}. Cut them to the times "
                "that both cover, or mark what is missing with NaN."
            )
    return replace(larger, data=[np.concatenate(pair) for pair in zip(*sides, strict=True)])
