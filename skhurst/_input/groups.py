"""Number the distinct values of columns, and arrange the rows of a long table by its ids."""

from collections.abc import Sequence

import narwhals as nw
import numpy as np

# A slice means all rows in their given order, and avoids a copy.
RowOrder = np.ndarray | slice
# The number of leading rows that are checked to see whether the ids come in runs.
_HEAD_ROWS = 1000
# The ids are taken to come in runs if those rows hold at least this many for each id.
_MIN_RUN = 8


def factorize(column: nw.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's index among the sorted distinct values, and those values.

    A null gets the index -1.
    """
    if column.implementation.is_pandas_like():
        codes, distinct = column.to_native().factorize(sort=True)
        return codes, np.asarray(distinct)
    distinct = column.unique().drop_nulls().sort()
    if column.dtype in (nw.Categorical, nw.Enum):
        column, distinct = column.cast(nw.String), distinct.cast(nw.String)
    if column.dtype != nw.String:
        return column.rank("dense").fill_null(0).to_numpy().astype(int) - 1, distinct.to_numpy()
    places = column.replace_strict(
        [*distinct.to_list(), None], [*range(len(distinct)), -1], return_dtype=nw.Int32
    )
    return places.to_numpy(), distinct.to_numpy()


def _codes(column: nw.Series) -> np.ndarray:
    """Number the ids in ascending order. If they come in runs, use one row of each run."""
    head = column[:_HEAD_ROWS]
    if not column.implementation.is_pandas_like() and _MIN_RUN * head.n_unique() <= len(head):
        changes = (column[1:] != column[:-1]).arg_true().to_numpy().astype(int)
        starts = np.r_[0, 1 + changes]
        return factorize(column[starts])[0].repeat(np.diff(starts, append=len(column)))
    return factorize(column)[0]


class Groups:
    """The rows of each id. Without any column of ids, all rows are one group."""

    def __init__(self, n_rows: int, ids: Sequence[nw.Series] = ()) -> None:
        codes = _codes(ids[0]) if ids else np.zeros(n_rows, dtype=np.uint8)
        for own in map(_codes, ids[1:]):
            codes = np.unique(codes * np.int64(own.max() + 1) + own, return_inverse=True)[1]
        self.sizes = np.bincount(codes)
        self.starts = self.sizes.cumsum() - self.sizes
        # NumPy sorts integers of up to 16 bits in linear time.
        self.codes = codes.astype(np.min_scalar_type(self.sizes.size))
        # ``rows`` lists the rows sorted by id, and ``owner`` gives the id of each of them.
        self.rows: RowOrder = slice(None)
        if np.any(self.codes[1:] < self.codes[:-1]):
            self.rows = np.argsort(self.codes, kind="stable")
        self.owner = self.codes[self.rows]

    def positions(self, rows: RowOrder) -> np.ndarray:
        return np.arange(self.codes.size) if isinstance(rows, slice) else rows

    def steps(self, values: np.ndarray, rows: RowOrder | None = None) -> np.ndarray:
        """Return the differences between consecutive values within each id, as floats.

        ``rows`` gives the order of the rows. By default each id keeps the order of the table.
        """
        steps = np.diff(values[self.rows if rows is None else rows])
        known = ~np.isnan(steps)
        known[self.starts[1:] - 1] = False
        return steps[known].astype(float, copy=False)

    def runs_one_way(self, values: np.ndarray, rows: RowOrder | None = None) -> bool:
        """Are the values monotone, in the same direction for every id, and not all constant?"""
        steps = self.steps(values, rows)
        return not steps.size or bool(np.any(steps > 0) != np.any(steps < 0))

    def sorted_by(self, stamps: np.ndarray) -> RowOrder:
        """Return the rows sorted by id, and within each id by these time stamps."""
        keys = stamps if stamps.dtype.kind == "f" else stamps.view(np.int64)
        by_id = keys[self.rows]
        falls = by_id[1:] < by_id[:-1]
        falls[self.starts[1:] - 1] = False
        if not falls.any():
            return self.rows
        if np.ptp(self.sizes) == 0:
            within = by_id.reshape(self.sizes.size, -1).argsort(axis=1)
            return self.positions(self.rows)[(self.starts[:, None] + within).ravel()]
        by_time = keys.argsort()
        return by_time[np.argsort(self.codes[by_time], kind="stable")]
