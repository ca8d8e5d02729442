"""Adding and updating sites and inverters from a metadata sheet."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pvfleet.ingest.errors import at_line, prefix_errors
from pvfleet.ingest.metadata.facts import POSITION
from pvfleet.ingest.metadata.mapping import load_sheet_mapping
from pvfleet.ingest.metadata.placeholders import is_placeholder
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.names import name_identity
from pvfleet.ingest.results import SheetRow
from pvfleet.model.rows import Record, Rows
from pvfleet.service.loading.register_notes import InverterUpdate, similar_name_notes, update_notes
from pvfleet.service.loading.site_location import location_notes, updated_location
from pvfleet.service.workspace import Workspace
from pvfleet.store.fleet import catalog, labels, placeholders
from pvfleet.store.fleet.encrypted_columns import VaultLock
from pvfleet.store.fleet.registry import Registry
from pvfleet.store.readings import record_span
from pvfleet.system import TERM_RANGES, System

#: The metadata column that marks the demo's inverters.
DEMO_FIELD = "pvfleet_demo"
_KEYS = ("site_key", "inverter_key")
_COLUMNS = ("site", "inverter", "site_key", "inverter_key", "timezone", "climate_zone", "change")


@dataclass(frozen=True)
class Registration:
    #: A row for each inverter of the sheet; `change` is added, updated or unchanged.
    rows: Rows
    notes: tuple[str, ...]


def register(
    workspace: Workspace,
    sheet: Path,
    *,
    mapping: Path | None = None,
    replace: bool = False,
    dry_run: bool = False,
    anonymous: bool = False,
) -> Registration:
    """Store the sheet in one transaction. A blank cell keeps the old value, unless `replace`.

    With `dry_run` the transaction is rolled back, and new keys are not shown. With `anonymous`, the
    notes name sites and inverters by key. They still quote the sheet.
    """
    content = read_sheet(sheet, load_sheet_mapping(mapping) if mapping else None)
    by_site = defaultdict(list)
    for row in content.rows:
        by_site[name_identity(row.site)].append(row)

    records, updates, new_sites, notes = [], [], set(), list(content.notes)
    with prefix_errors(sheet), workspace.with_vault(VaultLock.CHANGE) as (transaction, vault):
        placeholders.delete(transaction, vault)
        registry = Registry(transaction, vault)
        if DEMO_FIELD in labels.encrypted_fields(transaction):
            notes.append(
                "This database holds the demo's simulated fleet, which now shares its cohorts "
                "with yours. Keep real data in another home."
            )
        for rows in by_site.values():
            if (site := registry.site(rows[0].site)) is None:
                site = registry.add_site(rows[0].site)
                new_sites.add(site["key"])
            location = updated_location(registry, site, rows, replace)
            name = site["key"] if anonymous else rows[0].site
            notes += location_notes(registry, site, location, name)
            is_rezoned = site["timezone"] != location["timezone"]
            moved = registry.update_site(site, location)
            for inverter in registry.inverters(site) if is_rezoned else ():
                record_span.refresh(transaction, inverter["id"])  # Totals keep their local dates.
            outcomes = []
            for row in rows:
                outcome, update = _register_inverter(registry, site, row, replace, moved, anonymous)
                outcomes.append(outcome)
                updates += [update] if update else []
            if any(outcome["change"] != "unchanged" for outcome in outcomes):
                catalog.mark_stale(transaction, site["id"])
            shown = location | {"timezone": location["timezone"] or "UTC"}
            records += [outcome | shown for outcome in outcomes]
        notes += update_notes(updates)
        labels.refresh(transaction, vault)
        new_rows = [record for record in records if record["change"] == "added"]
        added = {record[key] for record in new_rows for key in _KEYS}
        if added:
            fleet = catalog.load_fleet(transaction, vault)
            notes += similar_name_notes(fleet, added, anonymous=anonymous)
        if dry_run:
            transaction.rollback()
            unkept = new_sites | {record["inverter_key"] for record in new_rows}
            records = [r | {key: None for key in _KEYS if r[key] in unkept} for r in records]
    if anonymous:
        records = [r | {"site": r["site_key"], "inverter": r["inverter_key"]} for r in records]
    return Registration(Rows.from_records(_COLUMNS, records), tuple(notes))


def _register_inverter(
    registry: Registry,
    site: Record,
    row: SheetRow,
    replace: bool,
    site_changed: bool,
    anonymous: bool,
) -> tuple[Record, InverterUpdate | None]:
    """Store one row. Return its outcome, and the update if the inverter was registered before."""
    _refuse_keys_as_names(registry, row)
    known = registry.inverter(site, row.inverter)
    inverter = known or registry.add_inverter(site, row.inverter)
    facts = {name: row.facts[name] for name in catalog.SHEET_FIELDS if name in row.facts}
    if isinstance(day := facts.get("commissioned_on"), date):
        facts["commissioned_on"] = day.replace(day=1)  # The day could identify the plant.
    attributes = {**row.attributes, **{n: str(row.facts[n]) for n in POSITION if n in row.facts}}
    if replace:
        blanks = (name for name in catalog.SHEET_FIELDS if name not in row.odd_cells)
        facts = {name: getattr(System(), name, None) for name in blanks} | facts
        if row.odd_cells.keys() & set(POSITION):
            attributes |= {n: t for n, t in registry.attributes(inverter).items() if n in POSITION}
    else:
        attributes = {**registry.attributes(inverter), **attributes}
    attributes = {name: text for name, text in attributes.items() if not is_placeholder(name, text)}
    update = InverterUpdate(
        site=site["key"] if anonymous else row.site,
        inverter=inverter["key"] if anonymous else row.inverter,
        has_readings=inverter["last_reading_at"] is not None,
        before={name: inverter[name] for name in facts} | dict(registry.attributes(inverter)),
        after=facts | attributes,
        encrypted=registry.attributes(inverter),
        newly_clear=[
            name
            for name in TERM_RANGES.keys() & registry.attributes(inverter).keys()
            if inverter[name] is None and facts.get(name) is not None
        ],
    )
    changed = registry.update_inverter(inverter, facts)
    changed |= registry.update_attributes(inverter, attributes)
    outcome = {
        "site": row.site,
        "inverter": row.inverter,
        "site_key": site["key"],
        "inverter_key": inverter["key"],
        "change": "added" if not known else "updated" if changed or site_changed else "unchanged",
    }
    return outcome, update if known else None


def _refuse_keys_as_names(registry: Registry, row: SheetRow) -> None:
    for name in (row.site, row.inverter):
        if registry.is_key(name):
            raise at_line(
                row.line,
                f"{name!r} is a key of this database, and would be added as a new "
                "name. Use real names in the sheet, or load an export into another home.",
            )
