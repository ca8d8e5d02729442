"""How much of the weather that each site needs is stored."""

from collections.abc import Mapping
from datetime import date, datetime

from pvfleet.connectors.weather import SERVICES
from pvfleet.model.rows import Record, Rows
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.weather.pacing import FetchClock, format_time
from pvfleet.service.weather.planning import needed_months
from pvfleet.service.workspace import Workspace
from pvfleet.store.readings import fetched_weather, weather_quota, weather_sites
from pvfleet.store.readings.fetched_weather import AskedMonth
from pvfleet.store.readings.weather_sites import WeatherSite

_COLUMNS = (
    *("site", "site_key", "service", "first_month", "last_month"),
    *("months_whole", "months_with_gaps", "months_to_fetch", "fetched_at", "note"),
)


def weather_status(workspace: Workspace, *, anonymous: bool) -> Rows:
    """List every site, opted in or not. It sends nothing."""
    now = FetchClock().now()
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        asked = fetched_weather.asked_months(transaction)
        pauses = {name: weather_quota.paused_until(transaction, name) for name in SERVICES}
        records: list[Record] = [
            {"site": names.display_name(site.key), "site_key": site.key, "service": site.service}
            | _months(needed_months(site, now), asked[site.cell] if site.cell else {})
            | {"note": _note(site, pauses, now)}
            for site in weather_sites.every(transaction)
        ]
    return Rows.from_records(_COLUMNS, sorted(records, key=lambda row: row["site"].casefold()))


def _months(needed: list[date], asked: Mapping[date, AskedMonth]) -> Record:
    stored = [asked[month] for month in needed if month in asked]
    return {
        "first_month": min(needed, default=None),
        "last_month": max(needed, default=None),
        "months_whole": sum(not month.has_gaps for month in stored),
        "months_with_gaps": sum(month.has_gaps for month in stored),
        "months_to_fetch": len(needed) - len(stored),
        "fetched_at": max((month.asked_at for month in stored), default=None),
    }


def _note(site: WeatherSite, pauses: Mapping[str, datetime | None], now: datetime) -> str | None:
    if site.position is None:
        return "no position"
    if site.service is None:
        return "not opted in"
    if site.span is None:
        return "no readings yet"
    if (until := pauses[site.service]) and until > now:
        return f"the service wants no request until {format_time(until)}"
    if site.span[0] < (first_day := SERVICES[site.service].first_day):
        return f"the service has nothing before {first_day}"
    return None
