"""``exposure``: the share of each step that the points of a path are means over."""

from typing import Any

from .._input.parameters import Rule, number

EXPOSURE = Rule(
    "a number from 0 to 1", lambda v: number(0, 2, closed=True).accepts(v) and v <= 1
)


def check_exposure(estimator: Any) -> None:
    if estimator.exposure and (estimator.signal, estimator.model) != ("fbm", "fgn"):
        raise ValueError('exposure blurs a track, so it needs signal="fbm" and model="fgn".')
