"""Warnings that point at the user's own line, progress bars, and missing extras."""

import re
import sys
import warnings
from collections.abc import Iterable, Mapping
from importlib import import_module
from types import FrameType, ModuleType
from typing import NamedTuple, TypeVar

import numpy as np

from ..exceptions import UndefinedEstimateWarning
from .batch import Batch

T = TypeVar("T")

_SHORT = re.compile(r"too short|too long for|the length")
_ROWS_SHOWN = 5
_CAUSES_SHOWN = 5
# The modules that lie between a user's call and our code.
LIBRARIES = ("skhurst.", "sklearn.", "joblib.")


class Note(NamedTuple):
    """Something to tell the user about some rows: a cause and its cure."""

    category: type[Warning]
    text: str
    position: int | None = None  # a point in the series, for the "{}" in the text

    def __str__(self) -> str:
        return self.text if self.position is None else self.text.format(self.position)


def warn(message: str, category: type[Warning]) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _name_rows(rows: np.ndarray, batch: Batch) -> str:
    noun, names = batch.name_rows(np.sort(rows)[:_ROWS_SHOWN])
    more = f" and {rows.size - len(names)} more" if rows.size > len(names) else ""
    return f"{noun}{'s' * (rows.size > 1)} {', '.join(names)}{more}"


def warn_about_rows(
    notes: Mapping[Note, list[np.ndarray]], batch: Batch, speaker: str, if_short: str = ""
) -> None:
    """Issue one warning per category, with the count, the first rows and each cause."""
    for category in dict.fromkeys(note.category for note in notes):
        causes = {
            str(note): np.unique(np.concatenate(parts))
            for note, parts in notes.items()
            if note.category is category
        }
        count = np.unique(np.concatenate(list(causes.values()))).size
        verdict = "NaN for" if category is UndefinedEstimateWarning else "check"
        lines = [f"{speaker}: {verdict} {count} of {len(batch)} series."]
        for text in sorted(causes, key=lambda text: causes[text][0])[:_CAUSES_SHOWN]:
            lines.append(f"{_name_rows(causes[text], batch)}: {text}.")
        if len(causes) > _CAUSES_SHOWN:
            lines.append(f"Notes not shown: {len(causes) - _CAUSES_SHOWN}.")
        short = any(_SHORT.search(text) for text in causes)
        warn(" ".join(lines) + if_short * short, category)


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
