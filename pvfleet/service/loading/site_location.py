"""A site's position, time zone and climate zone, as a metadata sheet updates them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pvfleet.ingest.errors import at_line
from pvfleet.ingest.metadata.facts import POSITION
from pvfleet.ingest.metadata.geolookup import climate_zone_at, timezone_at
from pvfleet.ingest.results import SheetRow
from pvfleet.model.rows import Record
from pvfleet.physics.sites import SITE_GRID_DEG, are_far_apart
from pvfleet.store.fleet.registry import Registry

_Position = tuple[float, float]
_FROM_POSITION: dict[str, Callable[[float, float], str | None]] = {
    "timezone": timezone_at,
    "climate_zone": climate_zone_at,
}


def updated_location(
    registry: Registry, site: Record, rows: Sequence[SheetRow], replace: bool
) -> Record:
    """Return the site's location after these rows. Its first located inverter sets the position."""
    positions = {
        each["id"]: _position(registry.attributes(each)) for each in registry.inverters(site)
    }
    old = next(filter(None, positions.values()), None)
    unlisted = set(positions)
    for row in rows:
        known = registry.inverter(site, row.inverter)
        identity = known["id"] if known else row.inverter
        unlisted.discard(identity)
        clears = replace and not row.odd_cells.keys() & set(POSITION)
        positions[identity] = _position(row.facts) or (None if clears else positions.get(identity))
    new = next(filter(None, positions.values()), None)
    if new and any(any(map(are_far_apart, new, each)) for each in positions.values() if each):
        raise at_line(
            rows[0].line,
            f"this puts the inverters of site {rows[0].site!r} more than "
            f"{SITE_GRID_DEG}° apart. Check the signs, or to move the site, list all of them.",
        )

    location: Record = dict.fromkeys(POSITION)
    if new:
        location = {
            n: SITE_GRID_DEG * round(d / SITE_GRID_DEG) for n, d in zip(POSITION, new, strict=True)
        }
    for name, look_up in _FROM_POSITION.items():
        given = next((row.facts[name] for row in rows if name in row.facts), None)
        clears = replace and not unlisted and not any(name in row.odd_cells for row in rows)
        location[name] = given or (None if clears else site[name])
        # A zone that matches the old position is looked up again after a move; any other stays.
        follows = not given and old and old != new and location[name] == look_up(*old)
        if new and (follows or not location[name]):
            location[name] = look_up(*new)
    return location


def _position(facts: Mapping[str, Any]) -> _Position | None:
    return (float(facts["latitude"]), float(facts["longitude"])) if "latitude" in facts else None


def location_notes(registry: Registry, site: Record, location: Record, name: str) -> list[str]:
    notes = []
    old_zone, new_zone = site["timezone"] or "UTC", location["timezone"] or "UTC"
    if old_zone != new_zone and registry.has_readings(site):
        notes.append(
            f"{name}: the time zone changes from {old_zone} to {new_zone}. Readings already "
            "loaded keep their instants, and only days and months move. If their files had no "
            f"UTC offsets, they were read as {old_zone} time: if that was wrong, delete them "
            "with `pvfleet remove --from --to` and ingest the files again."
        )
    elif old_zone != new_zone and site["timezone"]:
        notes.append(f"{name}: the time zone changes from {old_zone} to {new_zone}.")
    if site["climate_zone"] not in (None, location["climate_zone"]):
        new_climate = location["climate_zone"] or "unknown"
        notes.append(
            f"{name}: the climate zone changes from {site['climate_zone']} to {new_climate}."
        )
    if not location["timezone"]:
        notes.append(
            f"{name} has no time zone or position, so its times are taken as UTC. Add timezone, "
            "or latitude and longitude, before loading files in local time."
        )
    if location["latitude"] is not None and not location["climate_zone"]:
        notes.append(
            f"{name} is not on or near land, so its climate zone is unknown. Check the order and "
            "signs of latitude and longitude, or give climate_zone."
        )
    return notes
