import shutil
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from pvfleet import Fleet, InputError
from pvfleet.service.nightly import backup_rotation
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.store.db.database import Database
from pvfleet.store.results import runs
from tests.support.databases import query
from tests.support.fleets import sunny_days, write

FIRST_NIGHT = datetime(2025, 3, 1, 2, tzinfo=UTC)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "backups"


@pytest.fixture
def night(registered, url, folder, tmp_path):
    """`night(n)` records a run `n` days after the first, and backs up, keeping two nights."""
    registered.ingest(sunny_days(tmp_path / "inv-a.csv"))

    def back_up(days, url=url, attempts=1):
        started_at = FIRST_NIGHT + timedelta(days=days)
        with closing(Database(url)) as database:
            with database.transaction() as transaction:
                run = runs.Run(runs.begin(transaction, "schedule", ["backup"]).id, started_at)
            query(
                url, "UPDATE pvfleet.runs SET started_at = %s WHERE id = %s", [started_at, run.id]
            )
            for _ in range(attempts):
                backup_rotation.back_up_and_prune(
                    database, folder, run, Schedule("0 2 * * *", "UTC"), 2
                )

    return back_up


def days(folder, ending="Z.backup"):
    return sorted(int(file.name[16:18]) for file in folder.glob(f"pvfleet-*{ending}"))


def test_the_last_nights_are_kept_and_no_other_file_is_deleted(night, folder, new_database):
    night(0)
    [first] = folder.iterdir()
    others = [
        shutil.copy(first, folder / "pvfleet-2020-01-31T020000.000000Z.backup"),
        shutil.copy(first, folder / "before-upgrade.backup"),
        write(folder / "notes.txt", "Mine"),
    ]
    draft = write(folder / f".{first.name}.0123456789ab", "Left by a kill")
    night(1)
    night(2)
    assert days(folder) == [2, 3, 31]
    assert [file.exists() for file in (*others, draft)] == [True, True, True, False]
    with Fleet(database_url=new_database()) as restored:
        restored.restore(max(folder.glob("pvfleet-*")))
        assert list(restored.rates()["inverter"]) == ["inv-a", "inv-b", "inv-c"]


def test_retries_and_a_second_run_in_one_night_push_out_no_older_night(night, folder):
    night(0)
    night(1, attempts=3)
    night(1.1)
    assert days(folder) == [1, 2, 2]


def test_a_failed_backup_deletes_nothing_and_does_not_count(night, folder, monkeypatch):
    def fail(*_):
        raise InputError("The disk is full.")

    night(0)
    night(1)
    with monkeypatch.context() as patch:
        patch.setattr(backup_rotation, "back_up", fail)
        with pytest.raises(InputError):
            night(2)
    assert days(folder) == [1, 2]
    night(3)
    assert days(folder) == [2, 4]


def test_an_emptied_or_different_database_rotates_only_its_own_backups(
    night, folder, registered, url, new_database, migrated_template, tmp_path
):
    night(0)
    for site in ("Northfield", "Southgate"):
        registered.remove(site=site)
    for day in (1, 2, 3):
        night(day, attempts=2)
    with Fleet(database_url=(other := new_database(migrated_template))) as fleet:
        fleet.register(tmp_path / "sheet.csv")
        fleet.ingest(tmp_path / "inv-a.csv")
    for day in (4, 5, 6):
        night(day, other)
    assert (days(folder), days(folder, "no-readings.backup")) == ([1, 6, 7], [3, 4])
