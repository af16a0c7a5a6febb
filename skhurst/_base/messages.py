"""Notes on single rows, and the warnings that report them.

The cure for a fault depends on what the user called. A note's text therefore has fields, such
as ``$fill_gaps``, which are filled from ``PHRASES`` when the warning is issued. An estimator
that wraps another gives its own phrases with ``Results.in_context``.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from string import Template
from typing import NamedTuple

import numpy as np

from .._input.batch import Batch
from .._input.warn import warn
from ..exceptions import UndefinedEstimateWarning

PHRASES = {
    "pass_signal": "pass signal=",
    "try_fgn": '$pass_signal"fgn" instead$or_both_kinds',
    "try_fbm": '$pass_signal"fbm" instead$or_both_kinds',
    "or_both_kinds": "",
    "quote": "quote",
    "alpha_interval": "alpha_interval_",
    "scale_range": "scale_range_",
    "pass_scale_range": "pass a scale_range",
    "fill_gaps": (
        "put preprocessing.FillGaps() directly in front, after any logarithm or returns, or "
        "call dropna() if they are days on which a market was shut"
    ),
    "or_methods_for_gaps": ", or use AutoHurst, Whittle or MaximumLikelihood, which take gaps",
    "check_data": "check the data",
    "or_likelihood": ", or try MaximumLikelihood",
    "pass_longer": "pass longer series",
    "widen": "use a wider range of scales, or a longer series",
}
# If a cause matches this pattern, the warning adds that time may run along another axis.
_TOO_SHORT = re.compile(r"too short|too long for|the length")
_ROWS_SHOWN = 5
_CAUSES_SHOWN = 5


def fill_phrases(text: str, **phrases: object) -> str:
    """Fill in the fields of a text, from these phrases or else from ``PHRASES``."""
    # A phrase may have fields of its own, hence the second pass.
    for _ in range(2):
        text = Template(text).safe_substitute(PHRASES, **phrases)
    return text


class Note(NamedTuple):
    """A message to the user about some rows, which gives a cause and its cure."""

    category: type[Warning]
    text: str
    position: int | None = None  # a point in the series, for the field $position
    where: str = ""  # a prefix for the text, such as "in x, "
    phrases: tuple[tuple[str, str], ...] = ()

    def __str__(self) -> str:
        return self.where + fill_phrases(
            self.text, position=self.position, **dict(self.phrases)
        )

    def in_context(self, where: str, phrases: Mapping[str, str]) -> "Note":
        """Return the note with the prefix and the advice of an enclosing estimator.

        If an inner estimator has already set a phrase, that phrase is kept.
        """
        merged = {**phrases, **dict(self.phrases)}
        return self._replace(where=where + self.where, phrases=tuple(merged.items()))


def _name_rows(rows: np.ndarray, batch: Batch) -> str:
    noun, names = batch.name_rows(np.sort(rows)[:_ROWS_SHOWN])
    more = f" and {rows.size - len(names)} more" if rows.size > len(names) else ""
    return f"{noun}{'s' * (rows.size > 1)} {', '.join(names)}{more}"


def warn_about_rows(
    notes: Mapping[Note, list[np.ndarray]], batch: Batch, speaker: str, if_short: str = ""
) -> None:
    """Issue one warning per category, with the count, the first rows and each cause.

    ``speaker`` is the name of the class or function that the user called. ``if_short`` is
    appended if one of the causes concerns the length of the series.
    """
    for category in dict.fromkeys(note.category for note in notes):
        groups: dict[str, list[np.ndarray]] = defaultdict(list)
        for note, parts in notes.items():
            if note.category is category:
                groups[str(note)] += parts
        causes = {text: np.unique(np.concatenate(parts)) for text, parts in groups.items()}
        count = np.unique(np.concatenate(list(causes.values()))).size
        verdict = "NaN for" if category is UndefinedEstimateWarning else "check"
        lines = [f"{speaker}: {verdict} {count} of {len(batch)} series."]
        for text in sorted(causes, key=lambda text: causes[text][0])[:_CAUSES_SHOWN]:
            lines.append(f"{_name_rows(causes[text], batch)}: {text}.")
        if len(causes) > _CAUSES_SHOWN:
            lines.append(f"Notes not shown: {len(causes) - _CAUSES_SHOWN}.")
        short = any(_TOO_SHORT.search(text) for text in causes)
        warn(" ".join(lines) + if_short * short, category)
