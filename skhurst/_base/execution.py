"""Run a function over a batch in cache-sized chunks, in parallel if asked."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import starmap
from time import perf_counter
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects

from .._input.batch import Batch, Stored, as_float
from .._input.warn import warn
from ..exceptions import SlowFitWarning
from .extras import progress
from .results import Results

T = TypeVar("T")
Kernel = Callable[[np.ndarray], Results]

# A chunk of this many points fits in the processor's cache.
CHUNK_POINTS = 2**18
# A batch that would make more chunks than this gets larger ones, because threads wait for the
# GIL between NumPy calls.
_CHUNKS_BEFORE_GROWING = 4
# The remaining time of a job is estimated once it has run for this many seconds.
_TRIAL_SECONDS = 2.0
# The user is warned if more than this many seconds remain.
_LONG_SECONDS = 45.0
# The first item may include the time to build tables. So the remaining time is estimated from
# the first item alone only if it took this many times ``_TRIAL_SECONDS``.
_FIRST_ITEM_FACTOR = 3
_ESTIMATOR_ADVICE = (
    "verbose=True shows the progress, n_jobs=-1 uses every core, and in RollingHurst a larger "
    "step saves the most time"
)
_FUNCTION_ADVICE = (
    "Pass fewer series per call, or use verbose=True and n_jobs where the call has them"
)
# The user is warned before results of more than this many bytes are allocated.
_LARGE_RESULT_BYTES = 2**30
# The size in bytes of the block that ``_run_chunk`` allocates and frees; see the reason there.
_ALLOCATOR_HINT = 31 * 2**20


def with_time_warning(items: Iterable[T], total: int, cure: str) -> Iterator[T]:
    """Yield the items, and warn once if the first ones show that the rest will take long."""
    begun, watching = perf_counter(), True
    for done, item in enumerate(items, 1):
        trial = _TRIAL_SECONDS * (1 if done > 1 else _FIRST_ITEM_FACTOR)
        if watching and (elapsed := perf_counter() - begun) > trial:
            watching = False
            if (left := elapsed / done * (total - done)) > _LONG_SECONDS:
                minutes = np.ceil(left / 60)
                warn(
                    f"This will take about {minutes:.0f} more minute(s). {cure}.",
                    SlowFitWarning,
                )
        yield item


def in_parallel(
    task: Callable[..., T], calls: Iterable[tuple], n_jobs: int | None
) -> Iterable[T]:
    """Yield ``task(*call)`` for each call, in order."""
    if effective_n_jobs(n_jobs) == 1:
        return starmap(task, calls)
    try:  # NumPy releases the GIL, and threads need no copy of the data
        pool = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # "multiprocessing" can neither stream results nor pickle closures
        pool, task = Parallel(n_jobs=n_jobs), wrap_non_picklable_objects(task)
    return pool(delayed(task)(*call) for call in calls)


def _run_chunk(kernel: Kernel, names: Collection[str] | None, chunk: np.ndarray) -> Results:
    if chunk.size >= CHUNK_POINTS // 2 and os.environ.get("SKHURST_ALLOCATOR_HINT") != "0":
        # Once glibc has freed a block this large, it keeps smaller blocks for reuse instead of
        # returning them to the system, which avoids page faults. This affects the whole
        # process. docs/speed.md gives the time that it saves.
        np.empty(_ALLOCATOR_HINT, dtype=np.uint8)
    # A row that overflows or divides by zero becomes NaN, and our own warning names it.
    with np.errstate(all="ignore"):
        results = kernel(as_float(chunk))
    return results if names is None else results.only(names)


def run_chunks(
    kernel: Kernel,
    batch: Batch,
    names: Collection[str] | None = None,
    owner: Any = None,
    quiet: bool = False,
) -> Iterable[tuple[np.ndarray, Results]]:
    """Yield each chunk's rows and its named results. The chunks do not depend on ``n_jobs``.

    The estimator ``owner`` sets ``n_jobs``, the progress bar and the size of the chunks.
    """
    least, most = owner._chunk_growth if owner else (1, 1)
    # Data that are on disk or lazy suggest that memory is scarce, so the chunks are kept small.
    if isinstance(batch.data, Stored):
        least, most = min(least, 2), min(most, 2)
    wanted = len(batch) * batch.n_timepoints // (_CHUNKS_BEFORE_GROWING * CHUNK_POINTS)
    chunks = batch.split(
        CHUNK_POINTS * min(max(wanted, least), most), bool(owner and owner._precompute_shared)
    )
    if len(chunks) == 1 and not (owner and owner.verbose):
        return [(chunks[0], _run_chunk(kernel, names, batch.take(chunks[0])))]
    calls = ((kernel, names, batch.take(rows)) for rows in chunks)
    parts = in_parallel(_run_chunk, calls, owner and owner.n_jobs)
    if owner and owner.verbose:
        parts = progress(parts, len(chunks), type(owner).__name__, True)
    elif not quiet:
        parts = with_time_warning(
            parts, len(chunks), _ESTIMATOR_ADVICE if owner else _FUNCTION_ADVICE
        )
    return zip(chunks, parts, strict=True)


def warn_if_large(n_bytes: float) -> None:
    if n_bytes > _LARGE_RESULT_BYTES:
        warn(
            f"The results will take about {n_bytes / 1e9:.0f} GB, and twice that while they "
            "are computed. Pass fewer series per call, or use predict or transform, which keep "
            "less than fit.",
            SlowFitWarning,
        )


def warn_if_long(speaker: str, is_long: Any, why: str, cure: str) -> None:
    """Warn in advance of slow work that is not split into chunks, and so cannot be timed."""
    if np.any(is_long):
        warn(f"{speaker}: {why} may take minutes. {cure}.", SlowFitWarning)


def gather(
    kernel: Kernel, batch: Batch, names: Collection[str] | None = None, owner: Any = None
) -> Results:
    """Merge the results of ``run_chunks``."""
    results, count = None, len(batch)
    for rows, part in run_chunks(kernel, batch, names, owner):
        if rows.size == count:
            results = part
            continue
        if results is None:
            warn_if_large(sum(v.nbytes for v in part.values.values()) * count // rows.size)
            results = Results(count, part.blanks)
        results.insert(rows, part)
    assert results is not None  # a batch is never empty
    return results
