"""Read and write fetched weather, which is stored once for each cell, a UTC month to a row."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from pvfleet.model.fetched_weather import FetchedWeather, WeatherCell
from pvfleet.model.readings import Days
from pvfleet.store.db.bulk import upsert
from pvfleet.store.db.tables import sites
from pvfleet.store.db.tables.fetched import weather_choices, weather_months
from pvfleet.store.fleet import catalog
from pvfleet.store.readings import hour_arrays, weather_sites
from pvfleet.store.readings.hour_arrays import MISSING


@dataclass(frozen=True)
class AskedMonth:
    """When a month was last asked for, and whether any of its values is still missing."""

    asked_at: datetime
    has_gaps: bool


def of_site(connection: sa.Connection, site_id: int) -> FetchedWeather | None:
    """Read the weather of the days that a site's record spans, from the service that it uses.

    Days without a value are left out. Returns None if that leaves none, or the site is not opted
    in. A channel that the service did not give is all NaN.
    """
    site = weather_sites.find(connection, site_id)
    if site is None or site.cell is None or site.span is None:
        return None
    first, last = site.span
    stored = _read(connection, site.cell, first.replace(day=1), last)
    if not stored:
        return None
    days = np.concatenate([_days_of(month) for month in stored])
    packed = hour_arrays.from_bytes(b"".join(stored.values()))
    kept = _within(days, site.span) & (packed != MISSING).any(axis=(1, 2))
    return hour_arrays.unpack(packed[kept], days[kept]) if kept.any() else None


def write(
    connection: sa.Connection,
    cell: WeatherCell,
    months: Sequence[date],
    weather: FetchedWeather,
    asked_at: datetime,
) -> int:
    """Store these months of a reply, and count the days that changed.

    A missing value replaces nothing. A site turns stale only if a day of its own record changed.
    Nothing is stored for a cell that no site uses any more.
    """
    weather_sites.lock_position(connection, cell)
    users = weather_sites.users(connection, cell)
    if not users:
        return 0
    stored = _read(connection, cell, min(months), max(months))
    rows, changes = [], []
    for month in months:
        days = _days_of(month)
        new = hour_arrays.pack(weather, days)
        old = np.full_like(new, MISSING)
        if month in stored:
            old = hour_arrays.from_bytes(stored[month])
        np.copyto(new, old, where=new == MISSING)
        changes.append(days[(new != old).any(axis=(1, 2))])
        state = AskedMonth(asked_at, has_gaps=bool((new == MISSING).any()))
        rows.append(asdict(cell) | asdict(state) | {"month": month, "hourly": new.tobytes()})
    connection.execute(upsert(weather_months), rows)
    changed = np.concatenate(changes)
    for site in users:
        if site.span and _within(changed, site.span).any():
            catalog.mark_stale(connection, site.id)
    return len(changed)


def asked_months(connection: sa.Connection) -> dict[WeatherCell, dict[date, AskedMonth]]:
    """List the months that have been asked for, by cell. An unknown cell has none."""
    columns = (*weather_months.primary_key, weather_months.c.asked_at, weather_months.c.has_gaps)
    asked: dict[WeatherCell, dict[date, AskedMonth]] = defaultdict(dict)
    for service, latitude, longitude, month, *state in connection.execute(sa.select(*columns)):
        asked[WeatherCell(service, latitude, longitude)][month] = AskedMonth(*state)
    return asked


def is_in_use(connection: sa.Connection) -> bool:
    """Whether a site is opted in, or a site that is gone has left its cell behind."""
    either = weather_choices.select().exists() | weather_months.select().exists()
    return bool(connection.scalar(sa.select(either)))


def remove_unused(connection: sa.Connection) -> None:
    """Delete the weather, and so the position, of every cell that no site uses."""
    user = sa.exists().where(
        weather_choices.c.site_id == sites.c.id,
        weather_choices.c.service == weather_months.c.service,
        sites.c.latitude == weather_months.c.latitude,
        sites.c.longitude == weather_months.c.longitude,
    )
    connection.execute(weather_months.delete().where(~user))


def _read(
    connection: sa.Connection, cell: WeatherCell, first: date, last: date
) -> dict[date, bytes]:
    month = weather_months.c.month
    query = sa.select(month, weather_months.c.hourly).filter_by(**asdict(cell))
    rows = connection.execute(query.where(month.between(first, last)).order_by(month))
    return {row.month: row.hourly for row in rows}


def _days_of(month: date) -> Days:
    start = np.datetime64(month, "M")
    return np.arange(start, start + 1, dtype="datetime64[D]")


def _within(days: Days, span: tuple[date, date]) -> NDArray[np.bool_]:
    return (days >= np.datetime64(span[0])) & (days <= np.datetime64(span[1]))
