"""Adding and updating sites and inverters from a metadata sheet."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pvfleet.ingest.places import climate_zone_at, timezone_at
from pvfleet.ingest.results import SheetRow
from pvfleet.ingest.sheet import read_sheet_with_notes
from pvfleet.rows import Record, Rows
from pvfleet.service.workspace import Workspace
from pvfleet.store import catalog, labels
from pvfleet.store.registry import Registry
from pvfleet.store.sealing import Access
from pvfleet.system import System
from pvfleet.vault.identifiers import canonical

#: The metadata column that marks the demo's inverters.
DEMO_FIELD = "pvfleet_demo"
POSITION = ("latitude", "longitude")
_Position = tuple[float, float]
_FROM_POSITION: dict[str, Callable[[float, float], str | None]] = {
    "timezone": timezone_at,
    "climate_zone": climate_zone_at,
}
_COLUMNS = ("site", "inverter", "site_key", "inverter_key", "timezone", "climate_zone", "change")


@dataclass(frozen=True)
class Registration:
    #: A row an inverter of the sheet; `change` is added, updated or unchanged.
    rows: Rows
    notes: tuple[str, ...]


def register(
    workspace: Workspace, sheet: Path, *, replace: bool = False, anonymous: bool = False
) -> Registration:
    """Store the sheet, whole or not at all. A blank cell keeps the old value, unless `replace`."""
    content = read_sheet_with_notes(sheet)
    by_site = defaultdict(list)
    for row in content.rows:
        by_site[canonical(row.site)].append(row)

    records, notes = [], [] if anonymous else list(content.notes)
    with workspace.with_vault(Access.CHANGE) as (transaction, vault):
        registry = Registry(transaction, vault)
        if DEMO_FIELD in labels.encrypted_fields(transaction):
            notes.append(
                "This database holds the demo's simulated fleet, which now shares its cohorts "
                "with yours. Keep real data in another home."
            )
        for rows in by_site.values():
            site = registry.site(rows[0].site) or registry.add_site(rows[0].site)
            place = _place(registry, site, rows, replace)
            notes += _place_notes(registry, site, place, site["key"] if anonymous else rows[0].site)
            moved = registry.update_site(site, place)
            outcomes = [_register_inverter(registry, site, row, replace, moved) for row in rows]
            if any(outcome["change"] != "unchanged" for outcome in outcomes):
                catalog.mark_stale(transaction, site["id"])
            records += [o | place | {"timezone": place["timezone"] or "UTC"} for o in outcomes]
        labels.refresh(transaction, vault)
    if anonymous:
        records = [r | {"site": r["site_key"], "inverter": r["inverter_key"]} for r in records]
    return Registration(Rows.of(_COLUMNS, records), tuple(notes))


def _register_inverter(
    registry: Registry, site: Record, row: SheetRow, replace: bool, site_changed: bool
) -> Record:
    known = registry.inverter(site, row.inverter)
    inverter = known or registry.add_inverter(site, row.inverter)
    facts = {name: row.facts[name] for name in catalog.INVERTER_FACTS if name in row.facts}
    if isinstance(day := facts.get("commissioned_on"), date):
        facts["commissioned_on"] = day.replace(day=1)  # The day could identify the plant.
    secrets = {**row.attributes, **{n: str(row.facts[n]) for n in POSITION if n in row.facts}}
    if replace:
        facts = {name: getattr(System(), name) for name in catalog.INVERTER_FACTS} | facts
    else:
        secrets = {**registry.attributes(inverter), **secrets}
    changed = registry.update_inverter(inverter, facts)
    changed |= registry.update_attributes(inverter, secrets)
    return {
        "site": row.site,
        "inverter": row.inverter,
        "site_key": site["key"],
        "inverter_key": inverter["key"],
        "change": "added" if not known else "updated" if changed or site_changed else "unchanged",
    }


def _place(registry: Registry, site: Record, rows: Sequence[SheetRow], replace: bool) -> Record:
    """The site's rounded position, time zone and climate zone after this sheet."""
    old = _first_position([registry.attributes(inverter) for inverter in registry.inverters(site)])
    new = _first_position([row.facts for row in rows])
    place = {name: None if replace else site[name] for name in (*POSITION, *_FROM_POSITION)}
    if new:
        place |= {name: round(2 * degrees) / 2 for name, degrees in zip(POSITION, new, strict=True)}
    for name, look_up in _FROM_POSITION.items():
        if given := next((row.facts[name] for row in rows if name in row.facts), None):
            place[name] = given
        # What came from the old position follows a move; what an earlier sheet stated stays.
        elif new and (not place[name] or (old and old != new and place[name] == look_up(*old))):
            place[name] = look_up(*new)
    return place


def _first_position(candidates: Sequence[Mapping[str, Any]]) -> _Position | None:
    found = (c for c in candidates if all(name in c for name in POSITION))
    return next(((float(c["latitude"]), float(c["longitude"])) for c in found), None)


def _place_notes(registry: Registry, site: Record, place: Record, name: str) -> list[str]:
    notes = []
    old_zone, new_zone = site["timezone"] or "UTC", place["timezone"] or "UTC"
    if old_zone != new_zone and registry.has_readings(site):
        notes.append(
            f"{name}: the time zone changes from {old_zone} to {new_zone}. Readings already "
            "loaded keep their instants, and only days and months move. If their files had no "
            f"UTC offsets, they were read as {old_zone} time: if that was wrong, delete them "
            "with `pvfleet remove --from --to` and ingest the files again."
        )
    if not place["timezone"]:
        notes.append(
            f"{name} has no time zone or position, so its times are taken as UTC. Add timezone, "
            "or latitude and longitude, before loading files in local time."
        )
    if place["latitude"] is not None and not place["climate_zone"]:
        notes.append(
            f"{name} is not on or near land, so its climate zone is unknown. Check the order and "
            "signs of latitude and longitude, or give climate_zone."
        )
    return notes
