"""Store the history of loads: a row for each time that a file was loaded or refused."""

import json
from collections import Counter
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from pvfleet.model.rows import Record
from pvfleet.store.db.tables import files, loads
from pvfleet.store.fleet.encrypted_columns import decrypt_column, with_encrypted
from pvfleet.store.readings import file_log
from pvfleet.store.readings.file_log import Outcome
from pvfleet.vault.cipher import Vault

#: How long the notes on an inbox file stay in `status` and `/metrics`. Chosen to outlast a holiday.
NOTES_SHOWN_FOR = timedelta(days=30)
_NEXT_ID = sa.text("SELECT nextval(pg_get_serial_sequence('pvfleet.loads', 'id'))")
_HAS_RECENT_INBOX_NOTES = sa.and_(
    loads.c.from_inbox,
    loads.c.note_count > 0,
    loads.c.status != Outcome.UNDONE,
    loads.c.loaded_at > sa.func.now() - NOTES_SHOWN_FOR,
)


@dataclass(frozen=True, kw_only=True)
class LoadDetails:
    """The part of a load that can hold names, and so is encrypted."""

    file: str
    problem: str | None = None
    notes: list[str] = field(default_factory=list)
    #: Each mapping that the load saved: site key, header digest, the TOML before and after.
    mappings: list[tuple[str, str, str | None, str]] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Load:
    """One attempt to load one file."""

    #: Given by the database.
    id: int = 0
    path_token: str
    loaded_at: datetime
    status: Outcome
    from_inbox: bool
    #: These stay when a site or inverter is removed.
    site_keys: list[str] = field(default_factory=list)
    inverter_keys: list[str] = field(default_factory=list)
    first_reading_at: datetime | None = None
    last_reading_at: datetime | None = None
    #: None for a load from schema revision 0001, which did not count them.
    values_added: int | None = 0
    values_replaced: int | None = 0
    values_erased: int | None = 0
    note_count: int = 0
    can_be_undone: bool = False
    #: None when read without the key.
    details: LoadDetails | None

    @property
    def values_changed(self) -> int:
        return sum(n or 0 for n in (self.values_added, self.values_replaced, self.values_erased))


_CLEAR = [each.name for each in fields(Load) if each.name in loads.c]


def now(connection: sa.Connection) -> datetime:
    """Return the server's time, which is the same for every host that loads files."""
    time: datetime = connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one()
    return time


def record(connection: sa.Connection, vault: Vault, load: Load) -> int:
    """Store the load and return its ID. Its file must be in the file log."""
    # The ID is drawn first, since the encrypted text is bound to it.
    row = {name: getattr(load, name) for name in _CLEAR} | {"id": connection.scalar(_NEXT_ID)}
    if load.details:
        row["note_count"] = len(load.details.notes)
        row = with_encrypted(vault, loads.c.sealed_details, row, json.dumps(asdict(load.details)))
    connection.execute(loads.insert(), row)
    return int(row["id"])


def find(connection: sa.Connection, vault: Vault | None, load_id: int) -> Load | None:
    # As a number of any size, since the user typed it.
    same_id = loads.c.id == sa.literal(load_id, sa.Numeric)
    return next(iter(_select(connection, vault, same_id)), None)


def history(
    connection: sa.Connection, vault: Vault | None, site_key: str | None, inverter_key: str | None
) -> list[Load]:
    """List the loads, newest first. An inverter's include those of its site's weather alone."""
    where = [loads.c.site_keys.contains([site_key])] if site_key else []
    if inverter_key:
        where.append(loads.c.inverter_keys.contains([inverter_key]) | (loads.c.inverter_keys == []))
    return _select(connection, vault, *where)


def last_reading_from(connection: sa.Connection, path_token: str) -> datetime | None:
    """Return the latest reading that any version of this file has given."""
    query = sa.select(sa.func.max(loads.c.last_reading_at)).where(
        loads.c.path_token == path_token, loads.c.status != Outcome.UNDONE
    )
    last: datetime | None = connection.scalar(query)
    return last


def with_inbox_notes(connection: sa.Connection, vault: Vault | None) -> list[Load]:
    return _select(connection, vault, _HAS_RECENT_INBOX_NOTES)


def count_inbox_notes(connection: sa.Connection) -> int:
    query = sa.select(sa.func.sum(loads.c.note_count)).where(_HAS_RECENT_INBOX_NOTES)
    return connection.scalar(query) or 0


def count_after(connection: sa.Connection, instant: datetime) -> Counter[Outcome]:
    """Count the loads made after the instant, by their outcome."""
    query = sa.select(loads.c.status, sa.func.count()).where(loads.c.loaded_at > instant)
    counts = connection.execute(query.group_by(loads.c.status))
    return Counter({Outcome(status): count for status, count in counts})


def mark_undone(connection: sa.Connection, load: Load) -> None:
    undone = {"status": Outcome.UNDONE, "can_be_undone": False}
    connection.execute(loads.update().filter_by(id=load.id).values(undone))
    file_log.mark_undone(connection, load.path_token, load.loaded_at)


def _select(connection: sa.Connection, vault: Vault | None, *where: Any) -> list[Load]:
    of_file = (column for column in files.c if column.name not in loads.c)
    query = sa.select(loads, *of_file).join(files).where(*where).order_by(loads.c.id.desc())
    return [
        Load(
            **{name: row[name] for name in _CLEAR if name != "status"},
            status=Outcome(row["status"]),
            details=_details(vault, dict(row)) if vault else None,
        )
        for row in connection.execute(query).mappings()
    ]


def _details(vault: Vault, row: Record) -> LoadDetails:
    if row["sealed_details"] is not None:
        return LoadDetails(**json.loads(decrypt_column(vault, loads.c.sealed_details, row)))
    # A load from schema revision 0001. The migration had no key with which to copy its text.
    entry = file_log.decode(vault, row)
    return LoadDetails(
        file="/".join(filter(None, (entry.path, entry.member))),
        problem=entry.problem if entry.read_at == row["loaded_at"] else None,
    )
