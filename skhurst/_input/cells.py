"""Convert the cells of an array or a column to numbers, or report one that is not a number."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import numpy as np

from .time.spellings import is_date

_SEPARATORS = {";": '";"', "\t": r'"\t"', "|": '"|"'}


def is_missing(value: Any) -> bool:
    return value is None or value is np.ma.masked or type(value).__name__ == "NAType"


def is_sequence(item: Any) -> bool:
    return isinstance(item, list | tuple | range) or len(getattr(item, "shape", ())) > 0


def holds_series(values: np.ndarray) -> bool:
    return values.dtype == object and any(map(is_sequence, values.flat))


def wrong_separator(text: Any) -> str | None:
    """Return advice if this text is a whole line of a file that was not split into columns."""
    for mark, typed in _SEPARATORS.items():
        if isinstance(text, str) and mark in text and text.count(mark) > text.count(f" {mark}"):
            return (
                f"The file was not split into columns: read it with sep={typed} "
                "(polars: separator=), and check for decimal commas"
            )
    return None


def _reads_as_number(text: Any) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _text_error(
    cells: list[Any], where: str, place: Callable[[int], str], cure_for_dates: str
) -> TypeError:
    texts = [(i, cell) for i, cell in enumerate(cells) if isinstance(cell, str | bytes)]
    non_numeric = [(i, cell) for i, cell in texts if not _reads_as_number(cell)]
    position, text = (non_numeric or texts)[0]
    text = str(text)
    if not non_numeric:
        cure = "All of it reads as numbers, so convert it, as with astype(float)"
    elif is_date(text):
        cure = f"Those are dates. {cure_for_dates}"
    elif separator := wrong_separator(text):
        cure = separator
    elif re.fullmatch(r"\s*[-+]?[\d.]*\d,[\d,.]+([eE][-+]?\d+)?\s*", text):
        cure = (
            'For decimal commas, read the file with decimal="," (polars: decimal_comma=True); '
            'for commas between thousands, with thousands=","'
        )
    elif re.fullmatch(r"\s*[\u2010-\u2014\u2212]\s*[\d.,]+([eE].?\d+)?\s*", text):
        cure = f'Its minus sign is typographic: replace "{text.strip()[0]}" by "-", and convert'
    elif re.fullmatch(r"\s*\([\d.,]+\)\s*", text):
        cure = 'Brackets mean a negative number: replace "(" by "-", drop ")", and convert'
    elif 2 * len(non_numeric) > len(cells):
        cure = (
            "Drop it or convert it. If it names stacked series, pass it as by= to "
            "estimate_hurst or preprocessing.as_panel, or pivot() on it; if it is the "
            "time, pass its name as time_axis"
        )
    else:
        cure = "Mend it, drop its row, or read it as missing (na_values=; polars: null_values=)"
        cure += (position < 5) * ". If the row is a title, the names or the units, skip it"
    return TypeError(
        f"{where} holds text, not numbers: {text[:60]!r} {place(position)}. {cure}."
    )


def as_numbers(
    values: np.ndarray,
    where: str,
    place: Callable[[int], str] = "at position {}".format,
    cure_for_dates: str = "Pass the values without them",
) -> np.ndarray:
    """Return a numeric array unchanged, convert an object array, and refuse any other."""
    if values.dtype.kind in "biuf" or not values.size:
        return values
    types = set(map(type, values.flat)) if values.dtype == object else {values.dtype.type}

    def holds(*kinds: type) -> bool:
        return any(issubclass(found, kinds) for found in types)

    if holds(str, bytes):
        raise _text_error(values.ravel().tolist(), where, place, cure_for_dates)
    if holds(date, np.datetime64):
        raise TypeError(f"{where} holds dates, not numbers. {cure_for_dates}.")
    if holds(timedelta, np.timedelta64):
        raise TypeError(
            f"{where} holds durations, not numbers. Convert them to seconds, or drop them."
        )
    if holds(complex, np.complexfloating):
        raise ValueError(
            f"Complex data not supported: {where} holds complex numbers. "
            "Pass their real part or their magnitude."
        )
    try:
        items = [np.nan if is_missing(item) else float(item) for item in values.flat]
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{where} must hold real numbers only: {error}.") from error
    return np.reshape(items, values.shape)
