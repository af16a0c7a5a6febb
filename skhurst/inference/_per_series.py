"""Run a test on each series, given what an estimator finds in it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._base.nesting import reword_for_wrapper, through
from .._base.per_series import analyse_batch
from .._base.results import Results
from .._base.rows import Rows
from .._input.batch import Batch
from .._input.labels import per_series

# A test takes screened rows of one kind of signal, that kind, and the estimator's results for
# those rows. It returns several arrays, each with one number for each row.
Test = Callable[[Rows, str, Results], tuple[np.ndarray, ...]]


def each_row(rows: Rows) -> Iterator[Rows]:
    return (rows.take(np.array([row])) for row in range(len(rows)))


def analyse(
    batch: Batch,
    steps: Sequence[Any],
    worker: Any,
    analysis: Test,
    speaker: str,
    *,
    cause: str = "no result; check the series",
    takes_gaps: bool = False,
    takes_estimator: bool = True,
    names: Sequence[str] = ("statistic", "pvalue"),
) -> tuple[Any, ...]:
    """Pass each series through ``steps`` and ``worker``, and then run ``analysis`` on it.

    A series that ``worker`` cannot estimate gets NaN. ``cause`` is the message for a NaN that
    ``analysis`` itself returns in the second of ``names``.
    """
    blanks = dict.fromkeys(names, np.nan)

    def analyse_rows(rows: Rows) -> Results:
        results = Results(len(rows), blanks)
        if rows.missing is not None and not takes_gaps:
            return results.reject("gaps, which this test cannot take; $fill_gaps")
        found = worker._estimate(rows)
        worker._doubt(rows, found)
        results.insert(np.arange(len(rows)), found)
        results.reject(
            "an integrated fBm; difference it first", found["signal"] == "integrated_fbm"
        )
        for signal in ("fgn", "fbm"):
            if (chosen := np.flatnonzero((found["signal"] == signal) & ~found.noted())).size:
                part = found.take(chosen)
                for name, values in zip(
                    names, analysis(rows.take(chosen), signal, part), strict=True
                ):
                    results[name][chosen] = values
                results.insert(chosen, part)
        results.reject_unexplained(cause, np.isnan(results[names[1]]))
        return results

    def after_steps(rows: Rows, results: Results, starts: np.ndarray) -> None:
        for chosen, seen in through(steps, rows, results):
            results.insert(chosen, analyse_rows(seen))
        if "position" in results:
            results["position"][:] += starts

    results = analyse_batch(after_steps, blanks, batch)
    if takes_estimator:
        reword_for_wrapper(worker, results, chained=bool(steps))
    results.warn(batch, speaker)
    return tuple(per_series(results.shaped(k, batch.shape), batch, speaker) for k in names)
