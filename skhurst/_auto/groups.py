"""Run the joint fit for an estimator, and reject the rows that cannot be fitted."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from .._base.causes import NO_NOISE, too_short
from .._base.execution import warn_if_long
from .._base.results import Results
from .._base.rows import Rows
from .._input.parameters import Rule, either, sequence
from .joint.fit import JointFit, fit_jointly
from .joint.terms import PARTS

MIN_LENGTH = 17
# Above this length, the fit is slow if nine points in ten must be filled in, as that takes many
# long iterations.
_SLOW_WHEN_EMPTY = 10_000
# The search for terms has a fixed overhead for each chunk, and few clean rows need it. So
# chunks are larger than usual, and more rows share the overhead.
JOINT_CHUNKS = (8, 8)
_PARTS = sequence(either(*PARTS), min_size=0)
REMOVE = Rule(
    f"a sequence such as ('trend', 'outliers'), each {either(*PARTS).description}",
    lambda value: _PARTS.accepts(list(value) if isinstance(value, set | frozenset) else value),
)


class Group(NamedTuple):
    """Some rows, and their fit after ``differences`` differences."""

    positions: np.ndarray
    rows: Rows
    fit: JointFit
    differences: int = 0

    @property
    def order(self) -> np.ndarray:
        return self.fit.estimate.order + self.differences


def fit_rows(
    rows: Rows,
    results: Results,
    signal: str = "auto",
    remove: Collection[str] = PARTS,
    index: np.ndarray | None = None,
    if_short: str = " (BayesianHurst takes 4, if you know the kind)",
) -> Iterator[Group]:
    """Yield the fit of the rows at ``index`` (all by default), and reject those without one.

    Rows without noise are rejected after the yield, which blanks whatever the caller has filled
    in for them.
    """
    index = np.arange(len(rows)) if index is None else index
    differences = int(signal == "integrated_fbm")
    few = rows.n_observed[index] < MIN_LENGTH + differences
    cause = too_short(MIN_LENGTH + differences)
    cause += " that are not missing" * (rows.missing is not None)
    results.reject(cause + if_short, index[few])
    if not (index := index[~few]).size:
        return
    chosen = rows.take(index)
    if chosen.n > _SLOW_WHEN_EMPTY:
        empty = chosen.n_observed < chosen.n / 10
        warn_if_long(
            "The joint fit",
            empty,
            "a long series that is nearly all missing",
            "Use a coarser time step",
        )
    chosen = chosen.steps if differences else chosen
    fit = fit_jointly(chosen.original, chosen.missing, "fbm" if differences else signal, remove)
    yield Group(index, chosen, fit, differences)
    results.reject(NO_NOISE, index[fit.exact])
