"""Store each file's state, which tells the inbox what is left to load. Text is encrypted."""

import json
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa

from pvfleet.model.rows import Record
from pvfleet.store.db.bulk import upsert
from pvfleet.store.db.tables import files, loads
from pvfleet.store.fleet.catalog import all_rows
from pvfleet.store.fleet.encrypted_columns import decrypt_column, with_encrypted
from pvfleet.vault.cipher import Vault


class Outcome(StrEnum):
    LOADED = "loaded"
    #: Loaded, except for columns that match no registered inverter.
    MISMATCHED = "mismatched"
    REFUSED = "refused"
    UNDONE = "undone"


@dataclass(frozen=True)
class FileVersion:
    """A file counts as changed when either of these does."""

    modified_ns: int
    size_bytes: int


@dataclass(frozen=True, kw_only=True)
class FileEntry:
    """What has become of the latest version of one file."""

    #: Absolute. For a file in an archive, this is the archive's path, and `member` the file's name.
    path: str
    member: str | None
    version: FileVersion
    outcome: Outcome
    #: When this version was first read.
    read_at: datetime
    problem: str | None = None
    #: The inverters, and the sites for their weather, that were stored from this version, even if
    #: they have been removed since. None if schema revision 0001 loaded it, which kept no list.
    source_keys: list[str] | None
    #: A hash of the sites, inverters and mappings that the file was last matched against.
    registry_token: str | None = None
    #: Whether the file has been deleted, so that its problem needs no more attention.
    is_missing: bool = False


_CLEAR = ("outcome", "read_at", "source_keys", "registry_token", "is_missing")
_ENCRYPTED = ("path", "member", "problem")
_UPSERT = upsert(files)


def path_token(vault: Vault, path: str, member: str | None) -> str:
    return vault.exact_token("file", json.dumps([path, member]))


def record(connection: sa.Connection, vault: Vault, entry: FileEntry) -> None:
    row = {name: getattr(entry, name) for name in _CLEAR} | vars(entry.version)
    row["path_token"] = path_token(vault, entry.path, entry.member)
    report = json.dumps({name: getattr(entry, name) for name in _ENCRYPTED})
    connection.execute(_UPSERT, with_encrypted(vault, files.c.sealed_report, row, report))


def find(connection: sa.Connection, vault: Vault, token: str) -> FileEntry | None:
    rows = all_rows(connection, files, files.c.path_token == token)
    return decode(vault, rows[0]) if rows else None


def entries(connection: sa.Connection, vault: Vault) -> list[FileEntry]:
    return [decode(vault, row) for row in all_rows(connection, files)]


def problems(connection: sa.Connection, vault: Vault, outcome: Outcome) -> list[FileEntry]:
    """List the files with this outcome that still exist."""
    rows = all_rows(connection, files, files.c.outcome == outcome, ~files.c.is_missing)
    return [decode(vault, row) for row in rows]


def count(connection: sa.Connection, outcome: Outcome) -> int:
    """Count the files with this outcome that still exist."""
    query = sa.select(sa.func.count()).where(files.c.outcome == outcome, ~files.c.is_missing)
    return connection.execute(query).scalar_one()


def mark_missing(connection: sa.Connection, vault: Vault, entry: FileEntry) -> None:
    token = path_token(vault, entry.path, entry.member)
    connection.execute(files.update().filter_by(path_token=token).values(is_missing=True))


def move(connection: sa.Connection, vault: Vault, old: FileEntry, new: FileEntry) -> None:
    """Put `new` in place of `old`. The old path's loads now belong to the new one."""
    old_token, new_token = (path_token(vault, each.path, each.member) for each in (old, new))
    record(connection, vault, new)
    connection.execute(loads.update().filter_by(path_token=old_token).values(path_token=new_token))
    connection.execute(files.delete().filter_by(path_token=old_token))


def mark_undone(connection: sa.Connection, token: str, loaded_at: datetime) -> None:
    """Keep the inbox away from the version that was loaded then. A later version is unaffected."""
    same_version = files.update().where(files.c.path_token == token, files.c.read_at <= loaded_at)
    connection.execute(same_version.values(outcome=Outcome.UNDONE))


def decode(vault: Vault, row: Record) -> FileEntry:
    return FileEntry(
        **{name: row[name] for name in _CLEAR if name != "outcome"},
        outcome=Outcome(row["outcome"]),
        **json.loads(decrypt_column(vault, files.c.sealed_report, row)),
        version=FileVersion(int(row["modified_ns"]), row["size_bytes"]),
    )
