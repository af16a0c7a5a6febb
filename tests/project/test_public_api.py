"""Programs written against a release keep working, and nothing is public by accident.

public_api.txt has one fact a line, and lines are only ever added:
``python -m tests.project.test_public_api`` adds those of new names and parameters.
"""

from importlib import import_module
from inspect import Parameter, getmembers, isclass, isroutine, signature
from pathlib import Path

import pytest

from tests.helpers import CLASSES, MODULES, PUBLIC, ignoring, quick, sample

PINNED = Path(__file__).with_name("public_api.txt")


def parameter_facts(name, function):
    for position, p in enumerate(signature(function).parameters.values()):
        where = "keyword" if p.kind is Parameter.KEYWORD_ONLY else position
        if p.name != "self":
            yield f"{name}({where}: {p.replace(annotation=Parameter.empty)})"


def facts():
    for name, member in PUBLIC.items():
        # A pickle finds its class by the defining module, so that is pinned too.
        yield f"{name} in {member.__module__}" if member in CLASSES else name
        if not (isclass(member) and issubclass(member, Warning)):
            yield from parameter_facts(name, member)
        for method, function in getmembers(member, isroutine) if isclass(member) else ():
            ours = (getattr(function, "__module__", "") or "").startswith("skhurst")
            if ours and not method.startswith("_"):
                yield from parameter_facts(f"{name}.{method}", function)
        if member in CLASSES:
            with ignoring():
                fitted = quick(member).fit(sample(None) + 10)
            yield from (
                f"{name}.{attribute}" for attribute in vars(fitted) if attribute.endswith("_")
            )


def test_nothing_released_has_changed():
    changed = set(PINNED.read_text().splitlines()) - set(facts())
    # A class may move, as long as its old module still has it.
    for fact in sorted(changed):
        name, _, module = fact.partition(" in ")
        assert module, f"{fact} no longer holds"
        assert getattr(import_module(module), name.rpartition(".")[2]) is PUBLIC[name]


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_nothing_is_public_by_accident(module):
    assert {name for name in dir(module) if not name.startswith("_")} == set(module.__all__)


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings_name_every_parameter_and_give_an_example(name):
    member = PUBLIC[name]
    if member in CLASSES or not isclass(member) or name.endswith("Display"):
        assert ">>>" in member.__doc__
        entries = [line.split(" :")[0].strip(" *") for line in member.__doc__.splitlines()]
        assert set(signature(member).parameters) <= set(", ".join(entries).split(", "))


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *facts()})) + "\n")
