"""The history of loads, and the notes on what the inbox has loaded lately."""

from collections import defaultdict
from pathlib import PurePath

from pvfleet.messages import format_count
from pvfleet.model.rows import Record, Rows
from pvfleet.service.loading.file_results import hidden_notes
from pvfleet.service.names import Names, snapshot_with_names
from pvfleet.service.workspace import Workspace
from pvfleet.store.db.database import Transaction
from pvfleet.store.readings import load_log
from pvfleet.store.readings.load_log import Load

_COLUMNS = (
    *("load_id", "loaded_at", "file", "status", "sites", "first_reading_at", "last_reading_at"),
    *("values_added", "values_replaced", "values_erased", "from_inbox", "notes"),
)


def loads(
    workspace: Workspace, site: str | None, inverter: str | None, *, anonymous: bool = False
) -> Rows:
    """List every file loaded or refused, newest first."""
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        site_key = inverter_key = None
        if site is not None or inverter is not None:
            found_site, found = names.find(site, inverter)
            site_key, inverter_key = found_site.key, found.key if found else None
        vault = None if anonymous else names.vault
        history = load_log.history(transaction, vault, site_key, inverter_key)
        site_names = {each.key: each.name for each in names.sites}
    return Rows.from_records(_COLUMNS, (_record(load, site_names) for load in history))


def inbox_notes(transaction: Transaction, names: Names) -> list[tuple[str, str]]:
    """Return each distinct note once, newest first, after the loads that it is on."""
    by_note = defaultdict(list)
    for load in load_log.with_inbox_notes(transaction, None if names.anonymous else names.vault):
        for note in load.details.notes if load.details else _notes(load):
            by_note[note].append(load)
    return [(_list_loads(on), note) for note, on in by_note.items()]


def _list_loads(loads: list[Load]) -> str:
    newest, *older = loads
    file = f" ({PurePath(newest.details.file).name})" if newest.details else ""
    more = f" and {format_count(len(older), 'other')}" if older else ""
    return f"load {newest.id}{file}{more}"


def _record(load: Load, site_names: dict[str, str]) -> Record:
    sites = (site_names.get(key, f"{key} (removed)") for key in load.site_keys)
    return vars(load) | {
        "load_id": load.id,
        "file": load.details.file if load.details else load.path_token,
        "status": load.status.value,
        "sites": ", ".join(sites) or None,
        "notes": " ".join(_notes(load)) or None,
    }


def _notes(load: Load) -> list[str]:
    if load.details is None:
        return hidden_notes(load.status, load.note_count)
    problem = (load.details.problem or "").removeprefix(load.details.file).lstrip(":, ")
    return (
        [problem[:1].upper() + problem[1:], *load.details.notes] if problem else load.details.notes
    )
