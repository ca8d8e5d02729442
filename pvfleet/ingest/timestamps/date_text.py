"""Parses the text of one timestamp. It may be slow, as it runs once for each distinct date."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from pvfleet.ingest.names import split_words
from pvfleet.ingest.vocabulary import month_numbers, weekday_names

#: Cuts a timestamp around its time of day. Both Python and Arrow run it.
AROUND_CLOCK = (
    r"^(?P<before>.*?)(?:(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?)(?P<after>[^\d:].*)?)?$"
)
#: A date among other words, as in a title or a file's name.
DATE_IN_TEXT = re.compile(
    r"(?<!\d)(?:\d{4}[-_./]\d\d?[-_./]\d\d?|\d\d?[-_./]\d\d?[-_./]\d\d(?:\d\d)?|(?:19|20)\d{6}"
    r"|\d\d?\.?[- ][^\W\d_]{3,9}\.?[- ]\d\d(?:\d\d)?|(?<![^\W\d_])[^\W\d_]{3,9}\.? \d\d?, \d{4})"
    r"(?![\d:])"
)
#: The key of a date whose spelling leaves no doubt about its order.
ANY_ORDER = "any"
_EPOCH = date(1970, 1, 1)

_MERIDIEM = re.compile(r"(?<![a-z])([ap])\.?\s?m\b\.?", re.IGNORECASE)
_OFFSET = re.compile(r"(?:[A-Z]{3,5} ?)?(?<!\d)([-+−])(\d{1,2})(?::?(00|30|45))?(?![\d:./-])")
_ZONE_NAME = re.compile(r"\b(Z|UTC|GMT|[A-Z]{2,4}T|ME?S?E?Z)\b")
#: The zone's long name after its offset, or the end of a range such as 12:00 - 12:15.
_TRAILER = re.compile(r"(?<=\d)\s?[(\[].*| [-–] \d.*")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T_: -]?(\d\d)(\d\d)(\d\d)?(Z|[-+]\d{4})?)?")
_OTHER_CLOCK = re.compile(r"(.{6,}\d{2})[ T_]+(\d{1,2})[.h-](\d\d)(?:[.-](\d\d))?")
_JOINING_WORDS = frozenset({"t", "st", "nd", "rd", "th", "er", "of", "at", "de", "um", "uhr", "h"})


@dataclass(frozen=True)
class DateText:
    """All of a timestamp but its time of day."""

    #: Days since 1970 under each order in which it is a date. Empty if it states no date.
    days: Mapping[str, int]
    dotted: bool = False
    meridiem: str | None = None
    offset_s: int | None = None
    #: An abbreviation such as CEST, where no offset is given.
    zone_name: str | None = None
    #: A time of day that was not written with colons.
    clock_s: int | None = None


@dataclass(frozen=True)
class TimestampText:
    """What a cell holds of a timestamp."""

    date: DateText
    has_clock: bool


def parse_timestamp_text(cell: str) -> TimestampText | None:
    """Parse a cell. Return None if it holds neither a date nor a time of day."""
    match = re.match(AROUND_CLOCK, cell) if 4 <= len(cell) <= 100 else None
    text = match and date_text(match["before"], match["after"] or "")
    if not match or not text or not (text.days or match["clock"]):
        return None
    return TimestampText(text, bool(match["clock"]) or text.clock_s is not None)


def clock_seconds(clock: str) -> float | None:
    """Convert a time of day to seconds since midnight; None if invalid. 24:00 ends the day."""
    hours, minutes, seconds = [*map(float, clock.replace(",", ".").split(":")), 0][:3]
    total = round(hours * 3600 + minutes * 60 + min(seconds, 61))
    return total if minutes < 60 and seconds < 61 and total <= 86400 else None


@lru_cache(maxsize=2**14)
def date_text(before: str, after: str) -> DateText | None:
    """Parse the text before and after the time of day; None if it is no part of a timestamp."""
    before = before.strip(" \t'\"=#")
    if len(before) + len(after) > 100:
        return None
    if not after and (whole := _with_other_clock(before)):
        return whole
    after = _TRAILER.sub("", after).replace("DST", "")  # The site's zone knows that anyway.
    meridiem, after = _take(_MERIDIEM, after)
    offset, after = _take(_OFFSET, after)
    zone_name, after = _take(_ZONE_NAME, after)
    offset_s = _offset_seconds(offset) if offset else None
    rest = f"{before} {after}".strip(" \"'")
    days = _days(rest)
    if days is None or abs(offset_s or 0) > 14 * 3600:
        return None
    return DateText(
        days,
        dotted=bool(re.search(r"\d\. ?\d+\.", rest)),
        meridiem=meridiem[1].lower() if meridiem else None,
        offset_s=offset_s,
        zone_name=zone_name[1] if zone_name and not offset else None,
    )


def _take(pattern: re.Pattern[str], text: str) -> tuple[re.Match[str] | None, str]:
    return pattern.search(text), pattern.sub(" ", text, count=1)


def _offset_seconds(offset: re.Match[str]) -> int:
    return (int(offset[2]) * 3600 + int(offset[3] or 0) * 60) * (1 if offset[1] == "+" else -1)


def _with_other_clock(text: str) -> DateText | None:
    """Parse forms without colons: 20210304, 20210304:1230, 202103041230 or 4.3.2021 12.30."""
    if match := _COMPACT.fullmatch(text):
        *fields, zone = match.groups()
        day, clock = "-".join(fields[:3]), fields[3:]
    elif match := _OTHER_CLOCK.fullmatch(text):
        day, *clock = match.groups()
        zone = None
    else:
        return None
    rest = date_text(day, f" {zone or ''}")
    if not rest or not rest.days:
        return None
    if clock[0] is None:
        return rest
    seconds = clock_seconds(":".join(part or "0" for part in clock))
    if seconds is None:
        return None
    return DateText(rest.days, rest.dotted, None, rest.offset_s, rest.zone_name, int(seconds))


def _days(text: str) -> dict[str, int] | None:
    words = [word for word in split_words(text) if word not in _JOINING_WORDS]
    if len(words) == 1 and (compact := _COMPACT.fullmatch(words[0])) and not compact[4]:
        words = list(compact.groups()[:3])
    if not words:
        return {}
    numbers = [word for word in words if word.isascii() and word.isdigit() and len(word) <= 4]
    names = [word for word in words if word not in numbers]
    months = [name for name in names if name in month_numbers()]
    month = None
    if months and len(numbers) < 3:
        month = str(month_numbers()[months[-1]])
        names.remove(months[-1])
    if not weekday_names().issuperset(names):
        return None
    orders = _numeric_orders(numbers, text) if month is None else _named_orders(numbers, month)
    days = {order: _day_number(*fields) for order, fields in orders.items()}
    return {order: day for order, day in days.items() if day is not None} or None


def _numeric_orders(numbers: list[str], text: str) -> dict[str, tuple[str, str, str]]:
    match numbers:
        case [year, month, day] if len(year) == 4:
            return {ANY_ORDER: (year, month, day)}
        case [first, second, year] if len(year) == 4:
            return {"dmy": (year, second, first), "mdy": (year, first, second)}
        case [first, second, third]:
            return {
                "dmy": (third, second, first),
                "mdy": (third, first, second),
                "ymd": (first, second, third),
            }
        case [year, month] if len(year) == 4 and re.search(r"\d[-/]\d", text):
            return {ANY_ORDER: (year, month, "1")}
        case [month, year] if len(year) == 4 and re.search(r"\d[-/]\d", text):
            return {ANY_ORDER: (year, month, "1")}
    return {}


def _named_orders(numbers: list[str], month: str) -> dict[str, tuple[str, str, str]]:
    match numbers:
        case [year]:
            return {ANY_ORDER: (year, month, "1")}
        case [year, day] if len(year) == 4:
            return {ANY_ORDER: (year, month, day)}
        case [day, year]:
            return {ANY_ORDER: (year, month, day)}
    return {}


def _day_number(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return (date(century + int(year), int(month), int(day)) - _EPOCH).days
    except ValueError:
        return None
