"""The period that a query selects, which unlike a correction's may be open at either end."""

import calendar
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from pvfleet.errors import InputError
from pvfleet.service.loading.corrections import Period

#: The first and the last local day. None sets no limit.
OpenPeriod = tuple[date | str | None, date | str | None]


def first_and_last(period: OpenPeriod | None, month: str | None = None) -> tuple[date, date]:
    """Parse and check the ends of a period, or of a month in its place, or raise InputError."""
    ends: object = (None, None) if period is None else period
    if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError("A period is a first and a last day, as in (date(2024, 1, 1), None).")
    first, last = ends
    if month is not None:
        if (first, last) != (None, None):
            raise InputError("Give either a month, or a first and a last day.")
        first = _first_day_of(month)
        last = last_day_of_month(first)
    checked = Period.of(date.min if first is None else first, date.max if last is None else last)
    return checked.first, checked.last


def last_day_of_month(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def _first_day_of(month: str) -> date:
    """Read "2024-03", or "last" as the month before the present one by this machine's clock."""
    if month == "last":
        return (date.today().replace(day=1) - timedelta(days=1)).replace(day=1)
    try:
        return datetime.strptime(str(month), "%Y-%m").date()
    except ValueError:
        raise InputError(f"Give a month as 2024-03, or as `last`, not as {month!r}.") from None
