"""Nested estimators: a Pipeline is accepted wherever one of our estimators is."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .._input.batch import Batch
from .._input.parameters import Rule
from ..exceptions import DoubtfulEstimateWarning
from .declaration import as_worker, declare, warn_if_set
from .estimator import HurstEstimator, HurstMethod
from .foreign import ForeignStep
from .results import Results
from .rows import Rows, screen
from .series import with_lengths
from .transformers.to_series import SeriesToSeries, map_chunk


@declare
class Chain(HurstEstimator):
    """The worker for a Pipeline: each series passes through ``steps`` to ``estimator``."""

    steps: tuple[Any, ...]
    estimator: Any

    _takes_gaps = True  # a step may fill them; otherwise the estimator deals with them

    @property
    def _takes_constant(self) -> bool:  # type: ignore[override]
        return self.estimator._takes_constant

    def _blank(self, n_rows: int) -> Results:
        return self.estimator._blank(n_rows)

    def _run(self, batch: Batch, names: Collection[str] | None) -> Results:
        if getattr(self.estimator, "pool_channels", False):
            return self.estimator._pool(super()._run(batch, None), batch)
        return super()._run(batch, names)

    def _for_signal(self, signal: str) -> HurstEstimator:
        # If a step may change the kind of signal, only the user knows which kind the estimator
        # receives, so the user's setting is kept.
        return self if split(self)[0] else super()._for_signal(signal)

    def _to_simulate(self, n: int) -> HurstEstimator:
        return split(replace(self, estimator=self.estimator._to_simulate(n)))[1]

    def _estimate(self, rows: Rows) -> Results:
        results = self._blank(len(rows))
        for index, mapped in through(self.steps, rows, results, self._takes_constant):
            part = self.estimator._estimate(mapped)
            # The doubts concern the transformed rows, which are only available here.
            self.estimator._doubt(mapped, part)
            results.insert(index, with_lengths(part, mapped))
        return results


def prepare(estimator: Any, signal: str | None = None) -> Any:
    """Return the worker for an estimator or a Pipeline, set to ``signal`` if that is given."""
    if isinstance(estimator, Pipeline):
        *steps, last = _flatten(estimator)
        axes = (getattr(step, "time_axis", None) for step in [*steps, last])
        axis, last = next((axis for axis in axes if axis is not None), None), as_worker(last)
        steps = [
            as_worker(step)
            if isinstance(step, SeriesToSeries)
            else ForeignStep.for_axis(step, axis)
            for step in steps
        ]
        estimator = Chain(
            steps=tuple(steps),
            estimator=last,
            time_axis=axis,
            n_jobs=last.n_jobs,
            verbose=last.verbose,
        )
    worker = as_worker(estimator)
    return worker if signal is None else worker._for_signal(signal)


def _flatten(estimator: Any) -> list[Any]:
    if isinstance(estimator, Chain):
        return [*estimator.steps, estimator.estimator]
    if not isinstance(estimator, Pipeline):
        return [] if estimator is None or isinstance(estimator, str) else [estimator]
    return [part for _, step in estimator.steps for part in _flatten(step)]


def unchain(worker: Any) -> tuple[Sequence[Any], Any]:
    """Return all the steps in front of a worker's own estimator, and that estimator."""
    return (worker.steps, worker.estimator) if isinstance(worker, Chain) else ((), worker)


def with_settings(worker: Any, **settings: Any) -> Any:
    """Return a copy of a worker, with these parameters of its own estimator changed."""
    steps, estimator = unchain(worker)
    changed = replace(estimator, **settings)
    return replace(worker, estimator=changed) if steps else changed


def split(worker: Any) -> tuple[Sequence[Any], Any]:
    """Return the steps that apply only to the data, and the worker for simulated series.

    A simulated noise cannot pass through a step such as LogReturns, which expects prices. So
    the Pipeline is split after the last step that may change the kind of signal or the length.
    Later steps, such as Detrend, stay in the worker, so that their bias is simulated too.
    """
    steps, estimator = unchain(worker)
    changing = [i for i, step in enumerate(steps) if not getattr(step, "_keeps_kind", False)]
    cut = max(changing, default=-1) + 1
    return steps[:cut], replace(worker, steps=steps[cut:]) if steps[cut:] else estimator


def through(
    steps: Sequence[Any], rows: Rows, results: Results, keep_constant: bool = False
) -> Iterator[tuple[np.ndarray, Rows]]:
    """Apply the steps, and yield the positions and values of the rows that remain usable."""
    index = np.arange(len(rows))
    if not steps:
        yield index, rows
        return
    values = rows.with_gaps
    for step in steps:
        mapped = _apply(step, values)
        results.insert(index, mapped)
        usable = ~mapped.noted()
        index, values = index[usable], mapped["series"][usable]
        if not index.size:
            return
    rejected = Results(index.size, {})
    for chosen, screened in screen(values, rejected, keep_constant):
        yield index[chosen], screened
    results.insert(index, rejected)


def _apply(step: Any, values: np.ndarray) -> Results:
    mapped = (
        step.map(values)
        if isinstance(step, ForeignStep)
        else map_chunk(step, values, nested=True)
    )
    if mapped["series"].ndim != 2:
        raise ValueError(f"{step!r} must return one series for each that it is given.")
    return mapped


def prepare_inner(estimator: Any) -> Any:
    """Return the worker for a nested estimator, which analyses each series separately."""
    if hasattr(inner := unchain(worker := prepare(estimator))[1], "pool_channels"):
        warn_if_set(inner, "pool_channels", "only outside other estimators")
    return worker


def ending_in(kind: type | tuple[type, ...], description: str) -> Rule:
    """Accept an estimator of this class, or a Pipeline whose last step is one."""
    return Rule(
        f"{description}, or a Pipeline that ends in one",
        lambda value: any(isinstance(last, kind) for last in _flatten(value)[-1:]),
        prepare_inner,
    )


ESTIMATOR = ending_in(HurstEstimator, "a skhurst estimator of H, such as Whittle()")


def reword_for_wrapper(worker: Any, results: Results, chained: bool = False) -> Results:
    """Reword the notes for a user who gave this worker as ``estimator``, or in a Pipeline."""
    if not results.notes:
        return results
    steps, estimator = unchain(worker)
    name = type(estimator).__name__
    phrases = {"pass_signal": f"give {name} signal=", "quote": f"quote {name}'s"}
    if isinstance(estimator, HurstMethod) and not (steps or chained):
        for signal in ("fgn", "fbm"):
            as_code = " ".join(repr(estimator._for_signal(signal)).split())
            phrases[f"try_{signal}"] = f"pass estimator={as_code}"
    return results.in_context(**phrases)


def note_unsimulated_steps(
    steps: Sequence[Any], results: Results, estimated: np.ndarray
) -> None:
    """Warn if the simulations leave out a Pipeline step that can bias the estimate."""
    if early := [step for step in steps if getattr(step, "_keeps_kind", False)]:
        first, last = (
            type(getattr(s, "transformer", s)).__name__ for s in (early[0], steps[-1])
        )
        results.note(
            estimated,
            DoubtfulEstimateWarning,
            f"simulations start after {last}, so they miss the bias of {first}; put {first} "
            f"after {last} in the Pipeline",
        )
