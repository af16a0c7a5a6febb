"""Import optional packages. If one is missing, the error names the extra that installs it."""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with skhurst's "
            f"'{extra}' extra: run pip install \".[{extra}]\" in the skhurst checkout."
        ) from error


def progress(items: Iterable[T], total: int, label: str, verbose: bool) -> Iterable[T]:
    if not verbose:
        return items
    return import_extra("tqdm.auto", "progress").tqdm(items, total=total, desc=label)
