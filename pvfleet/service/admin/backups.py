"""Backing up and restoring the database. The key is never part of a backup."""

from dataclasses import dataclass
from pathlib import Path

from pvfleet.atomic_write import write_atomically
from pvfleet.errors import InputError, PvfleetError, VaultError
from pvfleet.messages import format_count
from pvfleet.service.workspace import Workspace
from pvfleet.store.admin import backup, backup_file
from pvfleet.store.admin.backup_file import BackupContents
from pvfleet.store.db import maintenance
from pvfleet.store.db.database import Database
from pvfleet.store.results import runs, staleness, view_queries
from pvfleet.vault.cipher import Vault


class DatabaseNotEmptyError(InputError):
    """Restoring would replace stored data, and `overwrite` was not set."""


@dataclass(frozen=True)
class RestorePlan:
    """What a restore would do, to be said before it starts."""

    summary: str
    deletes_data: bool
    #: Set if the key at hand cannot decrypt the backup's names.
    key_warning: str | None


def read_contents(path: Path) -> BackupContents:
    """Say what a backup holds. Raises InputError if `path` is no backup."""
    return backup_file.read_contents(path)


def describe(path: Path) -> str | None:
    """Describe the backup at `path` for a sentence, or return None if there is none."""
    try:
        return _describe(read_contents(path))
    except PvfleetError:
        return None


def plan_restore(workspace: Workspace, contents: BackupContents) -> RestorePlan:
    with workspace.database.snapshot() as snapshot:
        totals, days = view_queries.totals(snapshot), backup.count_inverter_days(snapshot)
    summary = f"Restoring {_describe(contents)}, into {workspace.description}, which has no site."
    if totals["sites"]:
        summary = (
            f"Restoring deletes all that {workspace.description} holds: "
            f"{format_count(totals['sites'], 'site')}, "
            f"{format_count(totals['inverters'], 'inverter')} and "
            f"{format_count(days, 'inverter-day')} of readings. In their place comes "
            f"{_describe(contents)}."
        )
    return RestorePlan(summary, bool(totals["sites"]), _key_warning(workspace, contents))


def back_up(database: Database, path: Path) -> None:
    """Write a consistent snapshot to `path`. The only file it replaces is an earlier backup."""
    try:
        if path.exists() and path.stat().st_size and not backup_file.is_backup(path):
            raise InputError(f"{path} exists and is not a pvfleet backup. Name another file.")
        with write_atomically(path) as file, database.snapshot() as snapshot:
            if path.exists() and not view_queries.totals(snapshot)["sites"]:
                raise InputError(
                    f"This database is empty, so its backup will not replace {path}. Check --home "
                    "and PVFLEET_DATABASE_URL."
                )
            backup.write(snapshot, file)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def restore(database: Database, path: Path, *, overwrite: bool = False) -> None:
    """Replace the database's contents in one transaction, or raise and change nothing."""
    backup_file.read_manifest(path)
    description = database.description
    with database.transaction() as transaction:
        runs.lock(transaction)
        backup.lock_all_tables(transaction)
        if view_queries.totals(transaction)["sites"] and not overwrite:
            raise DatabaseNotEmptyError(
                f"Restoring would delete all that {description} holds, and it is not empty."
            )
        backup.restore(transaction, path)
        staleness.store_methods(transaction)
    maintenance.refresh_statistics(database)


def _describe(contents: BackupContents) -> str:
    return (
        f"the backup of {contents.made_on}, with {format_count(contents.sites, 'site')} and "
        f"{format_count(contents.inverters, 'inverter')}"
    )


def _key_warning(workspace: Workspace, contents: BackupContents) -> str | None:
    source = workspace.key_source
    try:
        if contents.wrapped_keys:
            Vault.unwrap(contents.wrapped_keys, source.read(), str(source))
    except VaultError:
        return (
            f"The backup's key is not in {source}. Until it is, no name can be read and no file "
            "loaded; results can be read with --anonymous."
        )
    return None
