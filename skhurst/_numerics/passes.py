"""Work through a batch a few rows at a time, so that its arrays stay small."""

from collections.abc import Iterator


def passes(n_rows: int, row_size: int, budget: int) -> Iterator[slice]:
    """Yield slices of rows with at most ``budget`` entries each, but at least one row."""
    size = max(budget // row_size, 1)
    for first in range(0, n_rows, size):
        yield slice(first, first + size)
