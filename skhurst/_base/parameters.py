"""Declare a parameter's default and its valid values in one line, and check them."""

from collections.abc import Callable
from dataclasses import field, fields
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np


class Rule(NamedTuple):
    """A set of valid values, and its description for an error message."""

    description: str
    accepts: Callable[[Any], Any]


def integer(low: float, high: float = np.inf) -> Rule:
    return Rule(
        f"an integer >= {low}" if high == np.inf else f"an integer from {low} to {high}",
        lambda v: (
            isinstance(v, Integral)
            and v is not True
            and v is not False
            and low <= int(v) <= high
        ),
    )


def number(low: float = -np.inf, high: float = np.inf, *, closed: bool = False) -> Rule:
    """Accept finite numbers between the limits; ``closed`` takes the lower one in."""

    def accepts(value: Any) -> bool:
        if not isinstance(value, Real) or isinstance(value, bool):
            return False
        return low < float(value) < high or (closed and value == low)

    return Rule(f"a number in {'[' if closed else '('}{low:g}, {high:g})", accepts)


def instance(kind: type, description: str) -> Rule:
    return Rule(description, lambda value: isinstance(value, kind))


def sequence(item: Rule, min_size: int = 1) -> Rule:
    def accepts(value: Any) -> bool:
        flat = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
        return flat and len(value) >= min_size and all(map(item.accepts, value))

    size = f" of {min_size} or more items" if min_size else ""
    return Rule(f"a sequence{size}, each {item.description}", accepts)


def either(*options: Rule | str | None) -> Rule:
    """Accept the given strings, None, and whatever the given rules accept."""

    def exactly(option: str | None) -> Rule:
        return Rule(repr(option), lambda v: isinstance(v, type(option)) and v == option)

    rules = [option if isinstance(option, Rule) else exactly(option) for option in options]
    return Rule(
        " or ".join(rule.description for rule in rules),
        lambda value: any(rule.accepts(value) for rule in rules),
    )


BOOLEAN = Rule("True or False", lambda value: isinstance(value, bool | np.bool_))
VERBOSE = either(BOOLEAN, integer(0))
HURST = number(0, 1)
N_JOBS = Rule("an integer other than 0", lambda v: isinstance(v, Integral) and v != 0)
RANDOM_STATE = either(
    None,
    integer(0),
    instance(np.random.Generator, "a NumPy Generator"),
    instance(np.random.RandomState, "a RandomState"),
)


def check(name: str, value: Any, *valid: Rule | str | None) -> None:
    """Raise a ValueError that names the parameter and its valid values."""
    rule = either(*valid)
    if not rule.accepts(value):
        raise ValueError(f"{name} must be {rule.description}; got {value!r}.")


def parameter(default: Any, *valid: Rule | str | None, positional: bool = False) -> Any:
    """Declare a keyword-only parameter. A default of None or a string is itself valid."""
    if default is None or isinstance(default, str):
        valid = (default, *valid)
    return field(default=default, kw_only=not positional, metadata={"rule": either(*valid)})


def check_parameters(estimator: Any) -> None:
    for declared in fields(estimator):
        value, rule = getattr(estimator, declared.name), declared.metadata["rule"]
        if not rule.accepts(value):
            check(f"{type(estimator).__name__}'s {declared.name}", value, rule)


def make_generator(random_state: Any) -> np.random.Generator:
    """Return a generator, never the global one."""
    check("random_state", random_state, RANDOM_STATE)
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1, size=4)
    return np.random.default_rng(random_state)
