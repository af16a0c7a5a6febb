"""``exposure``: the fraction of a time step over which each point of a path is averaged."""

from typing import Any

from .._input.parameters import Rule, number

EXPOSURE = Rule(
    "a number from 0 to 1", lambda v: number(0, 2, closed=True).accepts(v) and v <= 1
)


def check_exposure(estimator: Any) -> None:
    if estimator.exposure and (estimator.signal, estimator.model) != ("fbm", "fgn"):
        raise ValueError(
            'exposure models the blur of a path, so it needs signal="fbm" and model="fgn".'
        )
