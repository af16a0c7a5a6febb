"""Run a function over a batch in cache-sized chunks, in parallel if asked."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .input import Batch, as_float
from .messages import import_extra
from .results import Results

T = TypeVar("T")
Kernel = Callable[[np.ndarray], Results]

# This many points stay in the processor's cache.
CHUNK_POINTS = 2**18
# A large batch takes larger chunks, as threads queue for the GIL between NumPy calls.
_CHUNKS_BEFORE_GROWING = 4


def progress(items: Iterable[T], total: int, label: str, verbose: bool) -> Iterable[T]:
    if not verbose:
        return items
    return import_extra("tqdm.auto", "progress").tqdm(items, total=total, desc=label)


def _run_chunk(kernel: Kernel, block: np.ndarray, keep_curves: bool) -> Results:
    # After one large block is freed, glibc keeps memory for reuse instead of returning
    # it; otherwise page faults on temporaries would cost more than the arithmetic.
    np.empty(31 * 2**20, dtype=np.uint8)
    # A row that overflows or divides by zero ends as NaN and is reported by name.
    with np.errstate(all="ignore"):
        results = kernel(as_float(block))
    if not keep_curves:
        results.curves.clear()
    return results


def run_chunks(
    kernel: Kernel,
    batch: Batch,
    *,
    n_jobs: int | None = None,
    verbose: bool = False,
    label: str = "",
    keep_curves: bool = False,
    growth: tuple[int, int] = (1, 1),
) -> Iterable[tuple[np.ndarray, Results]]:
    """Yield each chunk's rows and results. The chunks do not depend on ``n_jobs``."""
    wanted = len(batch) * batch.n_timepoints // (_CHUNKS_BEFORE_GROWING * CHUNK_POINTS)
    chunks = batch.split(CHUNK_POINTS * min(max(wanted, growth[0]), growth[1]))
    tasks = ((kernel, batch.take(rows), keep_curves) for rows in chunks)
    if len(chunks) == 1 or effective_n_jobs(n_jobs) == 1:
        parts = (_run_chunk(*task) for task in tasks)
    else:
        # NumPy releases the GIL, and threads need no copy of the data.
        pool = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
        parts = pool(delayed(_run_chunk)(*task) for task in tasks)
    return zip(chunks, progress(parts, len(chunks), label, verbose), strict=True)


def gather(kernel: Kernel, batch: Batch, blanks: Mapping[str, Any], **options: Any) -> Results:
    """Merge the results of ``run_chunks``, keeping only those named in ``blanks``."""
    results = Results(len(batch), blanks)
    for rows, part in run_chunks(kernel, batch, **options):
        results.insert(rows, part)
    return results
