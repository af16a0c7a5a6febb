"""Run a function over the usable series of a batch, as an estimator's ``fit`` would."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._input.batch import Batch
from .execution import gather
from .results import Results
from .rows import Rows, screen

# An analysis receives usable rows of one length, their blank results to fill in, and for each
# row the number of points of padding that were removed from its start.
Analysis = Callable[[Rows, Results, np.ndarray], object]


def analyse_chunk(analysis: Analysis, blanks: Mapping[str, Any], chunk: np.ndarray) -> Results:
    """Reject the unusable rows of a 2-D array, and analyse the others."""
    results = Results(len(chunk), blanks)
    for index, rows in screen(chunk, results):
        starts = np.isnan(chunk[index]).argmin(axis=1)
        analysis(rows, part := Results(len(rows), blanks), starts)
        results.insert(index, part.move(starts))
    return results


def analyse_batch(
    analysis: Analysis, blanks: Mapping[str, Any], batch: Batch, owner: Any = None
) -> Results:
    """Return the results of every series. ``owner`` is an estimator that sets ``n_jobs``."""
    return gather(partial(analyse_chunk, analysis, blanks), batch, None, owner)
