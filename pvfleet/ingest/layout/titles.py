"""Reads the facts that stand above a table: units, the day, a slope, and what timestamps mark."""

import re
from collections.abc import Iterator
from datetime import date

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header, is_unit
from pvfleet.ingest.layout.header_rules import classify_header, terms_of
from pvfleet.ingest.mapping import FILE_NAME, TITLE, FileMapping
from pvfleet.ingest.timestamps.date_order import day_in_words
from pvfleet.ingest.timestamps.date_text import ANY_ORDER, DATE_IN_TEXT, date_text
from pvfleet.ingest.vocabulary import meanings_of, title_pattern

_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_SHORT_DATE = re.compile(r"(?<![\d.])(\d\d)(\d\d)(\d\d)(?![\d.])")


def unit_above(header: Header, name: str) -> str | None:
    """Return the unit that a legend gives this column, or else one that is given for the table."""
    entry = re.compile(rf"\W*(\d+\W+)?{re.escape(name)}(?![\w(])")
    for title in filter(entry.match, header.title_lines):
        if units := list(filter(is_unit, _BRACKETED.findall(title))):
            return str(units[-1])
    found = (title_pattern("unit").search(title) for title in header.title_lines)
    stated = {match["unit"].strip() for match in found if match and is_unit(match["unit"])}
    return stated.pop() if len(stated) == 1 else None


def subject_of(header: Header) -> str | None:
    """Return the title, or else the file's name, that says what a column headed "value" holds."""
    for texts in (header.title_lines, [header.file_name]):
        found = {text: classify_header(terms_of(text)) for text in texts}
        subjects = [text for text, each in found.items() if each.quantity and not each.is_hint]
        if len({(found[text].quantity, found[text].unit) for text in subjects}) == 1:
            return subjects[0]
    return None


def says_horizontal(header: Header) -> bool:
    return any(map(title_pattern("horizontal").search, header.title_lines))


def label_above(header: Header) -> str | None:
    """Return what the titles say that a timestamp marks: "start", "middle" or "end"."""
    labels = [
        label
        for label in ("start", "middle", "end")
        if any(map(title_pattern(label).search, header.title_lines))
    ]
    return labels[0] if len(labels) == 1 else None


def day_outside_rows(header: Header, mapping: FileMapping) -> tuple[int, str] | None:
    """Return the day since 1970 of rows that hold only times, and where it stands.

    Raises InputError if the titles and the file's name leave several days possible.
    """
    if mapping.date not in (None, TITLE, FILE_NAME):
        return (date.fromisoformat(str(mapping.date)) - date(1970, 1, 1)).days, "the mapping"
    order = mapping.date_order or header.vendor.date_order
    titles = [t for t in header.title_lines if not title_pattern("other_date").search(t)]
    # Each date is the set of days that it could be.
    above = [days for t in titles for days in _dates(t, order)] if mapping.date != FILE_NAME else []
    named = list(_dates(header.file_name, order, is_name=True)) if mapping.date != TITLE else []
    if not (dates := above or named):
        return None
    days = set.intersection(*dates)
    days = days.intersection(*named) or days
    if len(days) != 1:
        choices = " or ".join(map(day_in_words, sorted(set.union(*dates))[:4]))
        raise InputError(
            f"its rows hold only times of day, and their date could be {choices}. "
            "Set date_order or date in a mapping file."
        )
    return days.pop(), "the title" if above else "the file's name"


def _dates(text: str, order: str | None, *, is_name: bool = False) -> Iterator[set[int]]:
    spellings = DATE_IN_TEXT.findall(text)
    if not spellings and (is_name or "time" in meanings_of(text)):
        spellings = ["-".join(parts) for parts in _SHORT_DATE.findall(text)]
        order = order or "ymd"
    for spelled in filter(None, (date_text(each, "") for each in spellings)):
        wanted = order or ("dmy" if spelled.dotted else ANY_ORDER)
        if spelled.days:
            yield {spelled.days[wanted]} if wanted in spelled.days else set(spelled.days.values())
