"""Store which sites are opted in to fetched weather, and find the cell and days that each needs."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from datetime import date

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from pvfleet.model.fetched_weather import WeatherCell, WeatherCredit
from pvfleet.store.db.bulk import upsert
from pvfleet.store.db.tables import sites
from pvfleet.store.db.tables.fetched import weather_choices, weather_services
from pvfleet.store.fleet import catalog

# A day more at each end, since a local day reaches into the UTC days beside it.
_SITES = """
    SELECT s.id, s.key, c.service, s.latitude, s.longitude, span.first - 1, span.last + 1
    FROM pvfleet.sites s
    LEFT JOIN pvfleet.weather_choices c ON c.site_id = s.id
    CROSS JOIN LATERAL (
        SELECT CAST(min(first_reading_at) AT TIME ZONE 'UTC' AS date) AS first,
            CAST(max(last_reading_at) AT TIME ZONE 'UTC' AS date) AS last
        FROM pvfleet.inverters WHERE site_id = s.id
    ) span
"""


@dataclass(frozen=True)
class WeatherSite:
    id: int
    key: str
    #: None unless the site is opted in.
    service: str | None
    #: The rounded latitude and longitude, if known.
    position: tuple[float, float] | None
    #: The first and last UTC day that its record needs weather for, if it has a record.
    span: tuple[date, date] | None

    @property
    def cell(self) -> WeatherCell | None:
        return WeatherCell(self.service, *self.position) if self.service and self.position else None


def every(connection: sa.Connection) -> list[WeatherSite]:
    """List all sites, opted in or not."""
    return _select(connection, "true")


def find(connection: sa.Connection, site_id: int) -> WeatherSite | None:
    return next(iter(_select(connection, "s.id = :id", id=site_id)), None)


def users(connection: sa.Connection, cell: WeatherCell) -> list[WeatherSite]:
    condition = "(c.service, s.latitude, s.longitude) = (:service, :latitude, :longitude)"
    return _select(connection, condition, **asdict(cell))


def lock_position(connection: sa.Connection, cell: WeatherCell) -> None:
    """Keep the sites at a cell's position from loading readings, or opting in or out."""
    there = sa.select(sites.c.id).filter_by(latitude=cell.latitude, longitude=cell.longitude)
    catalog.lock_sites(connection, list(connection.scalars(there)))


def choose(connection: sa.Connection, site_ids: Collection[int], service: str | None) -> set[int]:
    """Opt sites in to a described service, or out with None. Returns those that this changed."""
    catalog.lock_sites(connection, site_ids)
    chosen = _select(connection, "s.id = ANY(:ids)", ids=list(site_ids))
    changed = {site.id for site in chosen if site.service != service}
    if service is None:
        connection.execute(weather_choices.delete().where(weather_choices.c.site_id.in_(changed)))
    elif changed:
        rows = [{"site_id": site_id, "service": service} for site_id in changed]
        connection.execute(upsert(weather_choices), rows)
    for site_id in changed:
        catalog.mark_stale(connection, site_id)
    return changed


def describe_service(connection: sa.Connection, service: str, credit: WeatherCredit) -> None:
    """Store a service's credit for `reporting` to show, so that a new one needs no migration."""
    values = {"credit": credit.text, "credit_url": credit.url}
    statement = insert(weather_services).values(service=service, **values)
    connection.execute(statement.on_conflict_do_update(index_elements=["service"], set_=values))


def credits_by_site(connection: sa.Connection) -> dict[str, WeatherCredit]:
    """Return the credit that each opted-in site's figures must be shown with, by the site's key."""
    query = sa.select(sites.c.key, weather_services.c.credit, weather_services.c.credit_url)
    rows = connection.execute(query.select_from(sites.join(weather_choices).join(weather_services)))
    return {key: WeatherCredit(text, url) for key, text, url in rows}


def _select(connection: sa.Connection, condition: str, **values: object) -> list[WeatherSite]:
    rows = connection.execute(sa.text(f"{_SITES} WHERE {condition} ORDER BY s.id"), values)
    return [
        WeatherSite(
            site_id,
            key,
            service,
            position=None if latitude is None else (latitude, longitude),
            span=None if first is None else (first, last),
        )
        for site_id, key, service, latitude, longitude, first, last in rows
    ]
