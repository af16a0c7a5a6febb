"""Give a function of series the estimators' input contract and warnings."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._base.estimator import HurstEstimator
from .._base.execution import gather
from .._base.input import as_batch
from .._base.messages import warn_about_rows
from .._base.results import Results
from .._base.rows import Rows, screen
from .._base.series import FILL_GAPS

# Given sound rows, their kind of signal and their H, returns two numbers for each.
Analysis = Callable[[Rows, str, np.ndarray], tuple[np.ndarray, np.ndarray]]


def each_row(rows: Rows) -> Iterator[Rows]:
    return (rows.take(np.array([row])) for row in range(len(rows)))


def analyse(
    X: Any,
    estimator: HurstEstimator,
    analysis: Analysis,
    speaker: str,
    cause: str = "no result; check the series",
    takes_gaps: bool = False,
) -> tuple[Any, Any]:
    """Run ``analysis`` on the series that ``estimator`` can estimate; NaN for the rest.

    ``cause`` explains a NaN that the analysis itself returns.
    """
    worker, blanks = estimator._prepare(), {"first": np.nan, "second": np.nan}

    def kernel(block: np.ndarray) -> Results:
        results = Results(len(block), blanks)
        for index, rows in screen(block, results):
            if rows.missing is not None and not takes_gaps:
                results.reject(f"gaps, which this test cannot take; {FILL_GAPS}", index)
                continue
            found = worker._estimate_rows(rows)
            worker._note_doubts(rows, found)
            results.insert(index, found)
            signals = worker._estimated_signals(found)
            results.reject(
                "an integrated fBm; difference it first", index[signals == "integrated_fbm"]
            )
            for signal in ("fgn", "fbm"):
                if (chosen := np.flatnonzero(signals == signal)).size:
                    pair = analysis(rows.take(chosen), signal, found["hurst"][chosen])
                    results["first"][index[chosen]], results["second"][index[chosen]] = pair
        results.reject_unexplained(cause, np.isnan(results["second"]))
        return results

    batch = as_batch(X)
    results = gather(kernel, batch, blanks)
    warn_about_rows(results.notes, batch.shape, speaker)
    return results.shaped("first", batch.shape), results.shaped("second", batch.shape)
