"""Declare each parameter and each result of a class in one line."""

from copy import copy
from dataclasses import dataclass, field, fields
from functools import cache
from inspect import get_annotations, signature
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

import numpy as np

from .._input.parameters import Rule, check, either
from .._input.warn import warn
from ..exceptions import IgnoredParameterWarning
from .results import as_blank

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:  # only type checkers use this decorator, and Python 3.10 lacks it

    def dataclass_transform(**_: Any) -> Any:
        return lambda decorator: decorator


T = TypeVar("T")

# A result is a plain value for one series, and an array for a batch. With a union of the two
# types, users would have to narrow the type at every use.
PerSeries = Any
# The type of a parameter that holds a skhurst estimator, a Pipeline that ends in one, or None.
Nested = Any


def parameter(default: Any, *valid: Rule | str | None) -> Any:
    """Declare a keyword-only parameter. A default of None or a string is itself valid."""
    if (default is None or isinstance(default, str)) and not either(*valid).accepts(default):
        valid = (default, *valid)
    return field(default=default, kw_only=True, metadata={"rule": either(*valid)})


def nested(
    rule: Rule, usual: type, *, default: None, kw_only: bool, optional: bool = False
) -> Any:
    """Declare a parameter that holds an estimator, where None stands for ``usual()``.

    An ``optional`` one stays None until one of its own parameters is set. Type checkers
    read ``default`` and ``kw_only`` from the call, so each call states them.
    """
    metadata = {"rule": either(None, rule), "usual": usual, "optional": optional}
    return field(default=default, kw_only=kw_only, metadata=metadata)


def result(blank: Any = float("nan"), *, init: Literal[False] = False) -> Any:
    """Declare a fitted attribute that has one entry per series.

    ``blank`` is the entry of a series that has no result. If it depends on the parameters, pass
    a function of the estimator.
    """
    return field(init=init, metadata={"blank": blank if callable(blank) else as_blank(blank)})


@dataclass_transform(eq_default=False, kw_only_default=True, field_specifiers=(nested, result))
def declare(kind: type[T]) -> type[T]:
    """Write a class's constructor, with its own parameters first and the base's last."""
    dataclass(repr=False, eq=False, kw_only=True)(kind)
    order = ["self", *(name for base in kind.__mro__ for name in get_annotations(base))]
    written = signature(constructor := kind.__init__)
    ranked = sorted(written.parameters.values(), key=lambda p: (p.kind, order.index(p.name)))
    constructor.__signature__ = written.replace(parameters=ranked)  # type: ignore[attr-defined]
    return kind


class Declarations(NamedTuple):
    """The parameters and results that a class declares."""

    parameters: list[tuple[str, Any, Rule]]  # the name, default and rule of each
    usual: dict[str, type]  # for each nested parameter, the class that None stands for
    optional: set[str]  # the nested parameters for which None means no estimator
    # The value of each result when it is missing, by the result's name without the underscore.
    blanks: dict[str, Any]


@cache
def declarations(kind: Any) -> Declarations:
    entries = [(entry.name, entry.default, entry.metadata) for entry in fields(kind)]
    return Declarations(
        [(name, default, about["rule"]) for name, default, about in entries if "rule" in about],
        {name: about["usual"] for name, _, about in entries if "usual" in about},
        {name for name, _, about in entries if about.get("optional")},
        {name[:-1]: about["blank"] for name, _, about in entries if "blank" in about},
    )


def blanks_of(estimator: Any) -> dict[str, Any]:
    blanks = declarations(estimator.__class__).blanks
    return {name: b(estimator) if callable(b) else b for name, b in blanks.items()}


def as_worker(estimator: Any) -> Any:
    """Check the parameters, and return the *worker*: the estimator as one call uses it.

    A worker is of the same class, with its seed fixed and workers for its nested estimators.
    """
    changes, (parameters, usual, optional, _) = {}, declarations(estimator.__class__)
    for name, default, rule in parameters:
        if (value := getattr(estimator, name)) is not default:
            check(f"{type(estimator).__name__}'s {name}", value, rule)
        if rule.settle and not (value is None and name in optional):
            new = rule.settle(usual[name]() if value is None and name in usual else value)
            if new is not value:
                changes[name] = new
    if changes:
        estimator = copy(estimator)
        vars(estimator).update(changes)
    estimator._check()
    return estimator


def warn_if_set(estimator: Any, name: str, when: str) -> None:
    """Warn that a parameter has no effect with the other settings, unless it is the default.

    ``when`` completes the sentence "It is used ...".
    """
    value, kind = getattr(estimator, name), type(estimator)
    if not np.array_equal(value, getattr(kind, name)):
        warn(
            f"{kind.__name__}'s {name} is ignored with these settings. It is used {when}.",
            IgnoredParameterWarning,
        )
