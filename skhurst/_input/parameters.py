"""The valid values of parameters, and errors that name them."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

_KINDS = {"noise": "fgn", "path": "fbm"}


class Rule(NamedTuple):
    """A set of valid values, and its description for an error message."""

    description: str
    accepts: Callable[[Any], Any]
    # This converts a valid value to the form that is used throughout one call.
    settle: Callable[[Any], Any] | None = None


def integer(low: float, high: float = np.inf) -> Rule:
    return Rule(
        f"an integer >= {low}" if high == np.inf else f"an integer from {low} to {high}",
        lambda v: (
            isinstance(v, Integral)
            and not isinstance(v, np.timedelta64)
            and v is not True
            and v is not False
            and low <= int(v) <= high
        ),
    )


def number(low: float = -np.inf, high: float = np.inf, *, closed: bool = False) -> Rule:
    """Accept finite numbers between the limits; ``closed`` includes the lower limit."""

    def accepts(value: Any) -> bool:
        if not isinstance(value, Real) or isinstance(value, bool):
            return False
        return low < float(value) < high or (closed and value == low)

    return Rule(f"a number in {'[' if closed else '('}{low:g}, {high:g})", accepts)


def instance(kind: type, description: str) -> Rule:
    return Rule(description, lambda value: isinstance(value, kind))


def sequence(item: Rule, min_size: int = 1, max_size: float = np.inf) -> Rule:
    def accepts(value: Any) -> bool:
        flat = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
        if not flat or not min_size <= len(value) <= max_size:
            return False
        # A range may be very long, and if its ends are valid then so are the items between.
        items = (*value[:2], *value[-1:]) if isinstance(value, range) else value
        return all(map(item.accepts, items))

    size = f" of {min_size} or more items" if min_size else ""
    size = size if max_size == np.inf else f" of {min_size} to {max_size:,} items"
    return Rule(f"a sequence{size}, each {item.description}", accepts)


def either(*options: Rule | str | None) -> Rule:
    """Accept the given strings, None, and whatever the given rules accept."""

    def exactly(option: str | None) -> Rule:
        return Rule(repr(option), lambda v: isinstance(v, type(option)) and v == option)

    rules = [option if isinstance(option, Rule) else exactly(option) for option in options]
    return Rule(
        " or ".join(rule.description for rule in rules),
        lambda value: any(rule.accepts(value) for rule in rules),
        next((rule.settle for rule in rules if rule.settle), None),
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
)._replace(settle=lambda value: fixed_seed(value))


def check(name: str, value: Any, *valid: Rule | str | None) -> None:
    """Raise a ValueError that names the parameter and its valid values."""
    rule = valid[0] if len(valid) == 1 and isinstance(valid[0], Rule) else either(*valid)
    if not rule.accepts(value):
        raise ValueError(f"{name} must be {rule.description}; got {repr(value)[:200]}.")


def signal_rule(*others: str) -> Rule:
    """Accept a kind of signal under either of its names, and convert it to "fgn" or "fbm"."""
    rule = either(*others, *_KINDS.values(), *_KINDS)
    return rule._replace(settle=lambda name: _KINDS.get(name, name))


def checked_signal(signal: Any, *others: str) -> str:
    """Return a function's ``signal`` argument as "fgn", "fbm" or one of ``others``."""
    check("signal", signal, signal_rule(*others))
    return _KINDS.get(signal, signal)


def make_generator(random_state: Any) -> np.random.Generator:
    """Return a random generator, without ever using NumPy's global random state."""
    check("random_state", random_state, RANDOM_STATE)
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1, size=4)
    return np.random.default_rng(random_state)


def fixed_seed(random_state: Any) -> int:
    """Return one seed for a whole call, so that no row depends on the others."""
    check("random_state", random_state, RANDOM_STATE)
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(make_generator(random_state).integers(2**62))
