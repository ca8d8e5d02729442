"""Which months of weather to ask for, and in which requests. It does no I/O."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from pvfleet.connectors.weather import SERVICES
from pvfleet.model.fetched_weather import WeatherCell
from pvfleet.store.readings.fetched_weather import AskedMonth
from pvfleet.store.readings.weather_sites import WeatherSite

# Chosen: neither service has newer values, and one refuses a period that ends after its own today.
_NEWEST_AGE = timedelta(days=2)
# Chosen: every night, but not in each retry of that night.
_ASK_RECENT_AFTER = timedelta(hours=12)
# Chosen: a gap in an old month is seldom filled, but may have been a fault of one reply.
_ASK_GAPS_AFTER = timedelta(days=30)
# As NASA POWER advises.
_MONTHS_PER_REQUEST = 12
_NEVER = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True)
class WeatherRequest:
    cell: WeatherCell
    #: Consecutive, each as its first day.
    months: tuple[date, ...]
    last_day: date


def needed_months(site: WeatherSite, now: datetime) -> list[date]:
    """List the months of the site's record that its service can have."""
    if site.cell is None or site.span is None:
        return []
    month = max(site.span[0], SERVICES[site.cell.service].first_day).replace(day=1)
    last = min(site.span[1], _newest_day(now))
    months = []
    while month <= last:
        months.append(month)
        month = _month_after(month)
    return months


def plan(
    sites: Iterable[WeatherSite],
    asked: Mapping[WeatherCell, Mapping[date, AskedMonth]],
    now: datetime,
) -> list[WeatherRequest]:
    """List the requests that are due, cell by cell.

    The cell that has waited longest is first, so that each has its turn under a tight quota.
    """
    due: dict[WeatherCell, dict[date, datetime]] = defaultdict(dict)
    for site in sites:
        if cell := site.cell:
            for month in needed_months(site, now):
                last = asked.get(cell, {}).get(month)
                if last is None or _is_due_again(cell, month, last, now):
                    due[cell][month] = last.asked_at if last else _NEVER
    return [
        WeatherRequest(cell, run, min(_month_after(run[-1]) - timedelta(days=1), _newest_day(now)))
        for cell in sorted(due, key=lambda cell: min(due[cell].values()))
        for run in _consecutive(sorted(due[cell]))
    ]


def _is_due_again(cell: WeatherCell, month: date, last: AskedMonth, now: datetime) -> bool:
    # By the time of asking and not by today, so that a pause of a year leaves nothing preliminary.
    was_final = last.asked_at.date() >= _month_after(month) + SERVICES[cell.service].revised_for
    if not was_final:
        return now - last.asked_at >= _ASK_RECENT_AFTER
    return last.has_gaps and now - last.asked_at >= _ASK_GAPS_AFTER


def _consecutive(months: list[date]) -> list[tuple[date, ...]]:
    runs: list[tuple[date, ...]] = []
    for month in months:
        if runs and month == _month_after(runs[-1][-1]) and len(runs[-1]) < _MONTHS_PER_REQUEST:
            runs[-1] += (month,)
        else:
            runs.append((month,))
    return runs


def _month_after(month: date) -> date:
    return (month + timedelta(days=31)).replace(day=1)


def _newest_day(now: datetime) -> date:
    return (now - _NEWEST_AGE).date()
