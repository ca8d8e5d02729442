"""A backup for each run, and deleting the oldest.

A backup is named after its run's start, to the microsecond. So a retry rewrites the same file, and
the stored runs tell which files are this database's own. No other file is ever deleted.
"""

from datetime import UTC, datetime
from pathlib import Path

from pvfleet.service.admin.backups import back_up
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.store.admin.backup_file import is_backup
from pvfleet.store.db.database import Database
from pvfleet.store.results import runs, view_queries

#: The name of this work among a run's steps.
BACKUP = "backup"


def back_up_and_prune(
    database: Database, folder: Path, run: runs.Run, schedule: Schedule, keep: int
) -> int:
    """Write the run's backup, then delete all but the last `keep` nights'. Returns how many."""
    with database.snapshot() as transaction:
        # Backups without readings rotate among themselves, so an emptied database deletes no other.
        empty = not view_queries.totals(transaction)["inverters_with_readings"]
        started = {_name(time, empty): time for time in runs.start_times(transaction, BACKUP)}
    folder.mkdir(parents=True, exist_ok=True)
    _delete_abandoned_drafts(folder, set(started))
    path = folder / _name(run.started_at, empty)
    if empty and is_backup(path):
        path.unlink()  # `back_up` lets no empty database replace a backup.
    back_up(database, path)
    if not empty and is_backup(superseded := folder / _name(run.started_at, empty=True)):
        superseded.unlink()

    present = {file.name for file in folder.iterdir() if not file.is_symlink()}
    # A night that was interrupted and made up has two runs, and counts once.
    nights = {
        name: schedule.next_after(time)
        for name, time in started.items()
        if name in present and is_backup(folder / name)
    }
    kept = list(dict.fromkeys(nights.values()))[:keep]
    expired = [name for name, night in nights.items() if night not in kept]
    for name in expired:
        (folder / name).unlink(missing_ok=True)
    return len(expired)


def _name(started_at: datetime, empty: bool) -> str:
    stamp = f"{started_at.astimezone(UTC):%Y-%m-%dT%H%M%S.%fZ}"
    return f"pvfleet-{stamp}{'-no-readings' if empty else ''}.backup"


def _delete_abandoned_drafts(folder: Path, own_names: set[str]) -> None:
    """Delete the temporary files that `write_atomically` leaves when its process is killed."""
    for draft in folder.glob(".pvfleet-*.backup.*"):
        if draft.stem.removeprefix(".") in own_names:
            draft.unlink(missing_ok=True)
