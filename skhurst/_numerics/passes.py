"""Work through a batch a few rows at a time, so that its arrays stay small."""

from collections.abc import Iterator


def passes(n_rows: int, row_size: int, budget: int) -> Iterator[slice]:
    """Yield runs of rows that hold at most ``budget`` entries, or one row if it has more."""
    size = max(budget // row_size, 1)
    for first in range(0, n_rows, size):
        yield slice(first, first + size)
