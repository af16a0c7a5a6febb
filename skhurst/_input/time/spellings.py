"""Find the ``strptime`` format of one date that is given as text."""

import re
from datetime import datetime, timedelta
from typing import Any

from .stamps import HOUR

ORDERS = ("ymd", "dmy", "mdy")
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_STAMP = re.compile(
    r"(?is)(?P<day>.*?)(?:(?:^|[ ,]+|(?<=\d)T)"
    r"(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?|(?<=T)\d{2,6}(?:\.\d+)?) ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|[a-z]{2,4}[tcz])? ?(?:(?P<hours>[+-]\d\d):?(?P<minutes>\d\d)?)?)?"
)
# The name of a time zone does not determine its offset: IST and CST each name several zones.
# Only summer time affects the order of the stamps, so it is moved back to standard time.
_SUMMER_TIME = re.compile(r"(?i).*DT|[CEWM]EST|BST|MESZ")
# These substitutions rewrite what strptime cannot read: weekdays and months with any
# abbreviation, ordinals such as "1st", and quarters.
_DATE_SUBSTITUTIONS: dict[str, Any] = {
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+": "",
    rf"({_MONTH})[a-z]+": r"\1",
    r"(?<=\d)(st|nd|rd|th)\b": "",
    r"^q([1-4])\W*(\d+)$": r"\2q\1",
    r"\W*q([1-4])$": lambda quarter: "-" + _MONTH.split("|")[3 * int(quarter[1]) - 3],
}
# These substitutions standardise the time of day. They handle a decimal comma in the seconds, a
# year that follows the time as in ctime, and a date and time written as one run of digits.
_CLOCK_SUBSTITUTIONS = {
    r"(?<=:\d\d),(?=\d+$)": ".",
    r"( [\d:]{8}(?: [A-Z]{3,5})?)( \d{4})$": r"\2\1",
    r"^([12]\d{7})(\d{4}|\d{6})$": r"\1T\2",
}
_FIXED_DATE_FORMATS = {
    r"[12]\d{7}": "%Y%m%d",
    r"\d{4}-\d{3}": "%Y-%j",
    r"[12]\d{3}[01]\d": "%Y%m",
}
_FIELD = re.compile(rf"(?i)\d+|{_MONTH}")


def _day_format(day: str, order: str) -> str | None:
    for pattern, spelling in _FIXED_DATE_FORMATS.items():
        if re.fullmatch(pattern, day):
            return spelling
    fields, separators = _FIELD.findall(day), _FIELD.split(day)
    if len(fields) not in (2, 3) or not re.fullmatch(r"(?i)[-/., ]*|m", "".join(separators)):
        return None
    parts = dict(
        zip(order if len(fields) == 3 else order.replace("d", ""), fields, strict=True)
    )
    short_year, month_in_digits = len(parts["y"]) == 2, parts["m"].isdigit()
    # With only two fields, 1.5 and 2020.1 are numbers, and 12/3 could be anything.
    if "d" not in parts and month_in_digits and (short_year or separators[1] in ".,"):
        return None
    if short_year and order == "ymd" and separators[1] != "-":
        return None
    codes = {
        "y": "%y" if short_year else "%Y",
        "m": "%m" if month_in_digits else "%b",
        "d": "%d",
    }
    return separators[0] + "".join(
        codes[k] + separator for k, separator in zip(parts, separators[1:], strict=True)
    )


def _split(text: str) -> re.Match[str]:
    text = text.strip()
    for pattern, standard in _CLOCK_SUBSTITUTIONS.items():
        text = re.sub(pattern, standard, text)
    found = _STAMP.fullmatch(text)
    assert found  # Any text matches, if only in the group "day".
    return found


def offset_of(text: str) -> float | None:
    """Return how many seconds the stamp's clock is ahead of UTC; None if it names no zone."""
    stamp = _split(text)
    if stamp["hours"]:
        minutes = int(stamp["hours"][0] + (stamp["minutes"] or "0"))
        return HOUR * int(stamp["hours"]) + 60 * minutes
    return HOUR * bool(_SUMMER_TIME.fullmatch(stamp["zone"])) if stamp["zone"] else None


def format_of(text: str, order: str) -> str | None:
    """Return a format for all stamps written like this one, with any zone as literal text."""
    stamp = _split(text)
    if stamp["half"] or (day := _day_format(stamp["day"], order)) is None:
        return None
    if not (clock := stamp["clock"]):
        return day
    codes = iter(("%H", "%M", "%S"))
    clock = re.sub(r"\.\d+|\d\d?", lambda n: ".%f" if "." in n[0] else next(codes), clock)
    before, after = stamp.span("clock")
    return day + stamp.string[stamp.end("day") : before] + clock + stamp.string[after:]


def parse_one(text: Any, order: str) -> datetime | None:
    """Return the date in its local time, or None if the text is not a date in that order.

    A time of day without a date is put on 1 January 1970.
    """
    if not isinstance(text, str):
        return None
    stamp = _split(text)
    day = stamp["day"] or ("19700101" if stamp["clock"] else "")
    for pattern, replacement in _DATE_SUBSTITUTIONS.items():
        day = re.sub(pattern, replacement, day, flags=re.IGNORECASE)
    # Next to a time of day, "Mar 20" is a day without a year, and not March 2020.
    if not (spelling := _day_format(day, order)) or (
        stamp["clock"] and not re.search("%[dj]", spelling)
    ):
        return None
    # The time of day is added separately, as strptime refuses 24:00.
    fields = re.findall(r"\d\d?(?:\.\d+)?", stamp["clock"] or "")
    hours, minutes, seconds = map(float, [*fields, 0, 0, 0][:3])
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].lower() == "pm")
    try:
        midnight = datetime.strptime(day, spelling)
        return midnight + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    except (ValueError, OverflowError):
        return None


def is_date(text: Any) -> bool:
    return any(parse_one(text, order) for order in ORDERS)


def has_century(text: str) -> bool:
    return bool(re.search(r"\d{4}", _split(text)["day"]))


def is_bare_clock(text: str) -> bool:
    return not _split(text)["day"]


def only_names_zone(text: str) -> bool:
    stamp = _split(text)
    return not stamp["hours"] and (stamp["zone"] or "Z").upper() not in ("Z", "UTC", "GMT")
