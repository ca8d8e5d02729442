"""Decides whether 03/04/2021 is in March or April, for a whole column and never row by row."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Literal

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.timestamps.date_text import ANY_ORDER, DateText

Spacing = Literal["day", "day or month", "day or calendar month"] | None
ORDERS = ("dmy", "mdy", "ymd")
#: This many different dates that all fit only one order settle it, without reading on.
_DATES_TO_DECIDE = 5


def find_orders(
    batches: Iterable[dict[str, DateText]], *, hint: str | None, spacing: Spacing, remedy: str
) -> list[str]:
    """Find the order of a column's dates: none if they need none, several if all agree.

    `hint` breaks a tie. `spacing` is the expected step between dates. Raises InputError, ending in
    `remedy`, if the order is ambiguous.
    """
    dates: dict[str, DateText] = {}
    fits = dict.fromkeys(ORDERS, 0)
    for batch in batches:
        dates |= {text: each for text, each in batch.items() if ANY_ORDER not in each.days}
        fits = {order: sum(order in each.days for each in dates.values()) for order in ORDERS}
        *_, second, best = sorted(fits.values())
        if best - second >= _DATES_TO_DECIDE:
            break
    if not any(fits.values()):
        return []
    possible = [order for order in ORDERS if fits[order] == max(fits.values())]
    if any(each.dotted for each in dates.values()):
        hint = hint or "dmy"
    evenness = {
        order: _evenness([d.days[order] for d in dates.values() if order in d.days], spacing)
        for order in possible
    }
    likely = [order for order in possible if evenness[order] == max(evenness.values())]
    if hint in likely:
        return [hint]
    for text, each in dates.items():
        readings = sorted({each.days[order] for order in likely if order in each.days})
        if len(readings) > 1:
            choices = " or ".join(map(day_in_words, readings))
            raise InputError(f"{text} could be {choices}. {remedy}")
    return likely


def _evenness(days: Sequence[int], spacing: Spacing) -> int:
    """Count the dates that follow the one before by a day, or by a month."""
    if spacing is None:
        return 0
    steps = np.diff(np.unique(days))
    is_month = (steps >= 28) & (steps <= 31) & (spacing != "day")
    if spacing == "day or calendar month":
        dates = np.unique(days)[1:].astype("datetime64[D]")
        is_month &= dates == dates.astype("datetime64[M]")
    return int(max(np.sum(steps == 1), np.sum(is_month)))


def day_in_words(day: int) -> str:
    """Format a day since 1970 like 3 April 2021."""
    when = date(1970, 1, 1) + timedelta(days=day)
    return f"{when.day} {when:%B} {when.year}"


def order_in_header(header: str) -> str | None:
    """Return the order that a header such as `DD/MM/YYYY hh:mm` states, if it states one."""
    letters = "".join(letter for letter in header.lower() if letter.isalpha())
    spellings = {"ddmmyy": "dmy", "ttmmjj": "dmy", "mmddyy": "mdy", "yymmdd": "ymd"}
    return next((order for text, order in spellings.items() if text in letters), None)
