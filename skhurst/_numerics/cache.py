"""One cache for every table that depends on settings alone, bounded in bytes."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from threading import Lock
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

# This allows for Python's overhead, so that many tiny entries also count towards the limit.
_BYTES_PER_OBJECT = 200


def _freeze_and_measure(value: Any) -> int:
    """Return the size of ``value`` in bytes, and make its arrays read-only.

    The arrays must not change, because threads share them.
    """
    if isinstance(value, np.ndarray):
        value.setflags(write=False)
        return value.nbytes + _BYTES_PER_OBJECT
    parts = value if isinstance(value, tuple) else ()
    return sum(map(_freeze_and_measure, parts)) + _BYTES_PER_OBJECT


class TableCache:
    """A thread-safe store that drops the least recently used tables first."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.n_bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable, build: Callable[[], T]) -> T:
        with self._lock:
            if (entry := self._entries.get(key)) is not None:
                self._entries.move_to_end(key)
                return entry[0]
        # The table is built outside the lock. Two threads may then build the same table, but
        # neither has to wait.
        value = build()
        size = _freeze_and_measure(value)
        with self._lock:
            if key not in self._entries and size <= self.max_bytes:
                self._entries[key] = (value, size)
                self.n_bytes += size
                while self.n_bytes > self.max_bytes:
                    self.n_bytes -= self._entries.popitem(last=False)[1][1]
        return value

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.n_bytes = 0


# This size just holds the tables for the exact likelihood of one series of 2**20 points.
TABLES = TableCache(max_bytes=200 * 2**20)


def cached(build: Callable[P, T]) -> Callable[P, T]:
    """Keep a function's results (arrays, or tuples of them) in the shared cache."""

    @wraps(build)
    def lookup(*args: P.args, **kwargs: P.kwargs) -> T:
        return TABLES.get((build, args, *kwargs.items()), lambda: build(*args, **kwargs))

    return lookup
