"""Warnings that point at the user's own line, and errors for missing extras."""

import sys
import warnings
from collections.abc import Mapping
from importlib import import_module
from types import FrameType, ModuleType
from typing import NamedTuple

import numpy as np

from ..exceptions import UndefinedEstimateWarning

_ROWS_SHOWN = 5
_CAUSES_SHOWN = 5


class Note(NamedTuple):
    """Something to tell the user about some rows: a cause and its cure."""

    category: type[Warning]
    text: str
    position: int | None = None  # a point in the series, for the "{}" in the text

    def __str__(self) -> str:
        return self.text if self.position is None else self.text.format(self.position)


def warn(message: str, category: type[Warning]) -> None:
    frame: FrameType | None = sys._getframe()
    level, libraries = 1, ("skhurst.", "sklearn.", "joblib.")
    while frame and frame.f_globals.get("__name__", "").startswith(libraries):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _name_rows(rows: np.ndarray, shape: tuple[int, ...]) -> str:
    shown = np.sort(rows)[:_ROWS_SHOWN]
    names = [divmod(int(row), shape[1]) if len(shape) > 1 else row for row in shown]
    more = f" and {rows.size - shown.size} more" if rows.size > shown.size else ""
    return f"{'Rows' if rows.size > 1 else 'Row'} {', '.join(map(str, names))}{more}"


def warn_about_rows(
    notes: Mapping[Note, list[np.ndarray]], shape: tuple[int, ...], speaker: str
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
        lines = [f"{speaker}: {verdict} {count} of {int(np.prod(shape))} series."]
        for text in sorted(causes, key=lambda text: causes[text][0])[:_CAUSES_SHOWN]:
            lines.append(f"{_name_rows(causes[text], shape)}: {text}.")
        if len(causes) > _CAUSES_SHOWN:
            lines.append(f"{len(causes) - _CAUSES_SHOWN} more causes are not shown.")
        warn(" ".join(lines), category)


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with skhurst's "
            f"'{extra}' extra: run pip install \".[{extra}]\" in the skhurst checkout."
        ) from error
