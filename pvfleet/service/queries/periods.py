"""The period that a query selects, which unlike a correction's may be open at either end."""

from collections.abc import Sequence
from datetime import date

from pvfleet.errors import InputError
from pvfleet.service.loading.corrections import Period

#: The first and the last local day. None sets no limit.
OpenPeriod = tuple[date | str | None, date | str | None]


def first_and_last(period: OpenPeriod | None) -> tuple[date, date]:
    """Parse and check the period's ends, or raise InputError."""
    ends: object = (None, None) if period is None else period
    if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError("A period is a first and a last day, as in (date(2024, 1, 1), None).")
    first, last = ends
    checked = Period.of(date.min if first is None else first, date.max if last is None else last)
    return checked.first, checked.last
