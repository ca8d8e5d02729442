import json
from contextlib import closing
from zipfile import ZipFile

import psycopg
import pytest

from pvfleet import DatabaseError, Fleet
from pvfleet.service.loading.inbox import load_inbox
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from pvfleet.store.admin import backup, reader_roles
from pvfleet.store.db import migrate, tables
from pvfleet.store.db.database import Database, driver
from pvfleet.store.fleet.encrypted_columns import VaultLock, open_vault, with_encrypted
from pvfleet.vault.keyring import KeySource
from tests.store.released import RELEASES, contents, migration_digests
from tests.support.databases import query, unique_name, url_with, value
from tests.support.fleets import sunny_days


def assert_holds_release(url, revision):
    """Later releases may add columns, and rows such as a new method's."""
    expected = json.loads((RELEASES / revision / "expected.json").read_text())["contents"]
    with Fleet(database_url=url, key_file=RELEASES / revision / "keyring.txt") as fleet:
        found = contents(fleet)
    for name, rows in expected.items():
        assert rows, name
        kept = {tuple(row[column] for column in rows[0]) for row in found[name]}
        assert {tuple(row.values()) for row in rows} <= kept, name


@pytest.mark.parametrize("revision", migrate.known_revisions())
def test_a_database_filled_at_each_release_opens_whole(new_database, revision):
    url = new_database()
    with closing(Database(url)) as database, database.transaction() as transaction:
        migrate.upgrade(transaction, revision)
        backup.fill(transaction, RELEASES / revision / "backup.zip")
    assert_holds_release(url, revision)


@pytest.mark.parametrize("way", ["upgraded", "restored"])
def test_the_first_releases_inbox_loads_no_old_file_and_its_readers_see_new_views(
    new_database, monkeypatch, tmp_path, way
):
    monkeypatch.setenv("PVFLEET_DATABASE_URL", url := new_database())
    monkeypatch.setenv("PVFLEET_KEY_FILE", str(RELEASES / "0001/keyring.txt"))
    old = sunny_days(tmp_path / "inbox/site-001.csv")
    with closing(Database(url)) as database, database.transaction() as transaction:
        migrate.upgrade(transaction, "0001")
        backup.fill(transaction, RELEASES / "0001/backup.zip")
        record_as_first_released(transaction, old)
        password = reader_roles.add(transaction, name := unique_name())
        with_old_file = backup_as_first_released(transaction, tmp_path / "old.backup")
    with Fleet() as fleet, open_workspace(Settings()) as workspace:
        if way == "restored":
            fleet.restore(with_old_file, overwrite=True)
        new = sunny_days(tmp_path / "inbox/later/site-001.csv")
        results = load_inbox(workspace, old.parent, settle_seconds=0)
        assert [result.file for result in results] == [str(new)]
        assert list(fleet.loads()["file"]) == [str(new), str(old)]
        reader = url_with(url, login=f"{name}:{password}")
        for view in ("readings", "degradation", "run_steps", "equipment_changes"):
            assert value(reader, f"SELECT count(*) >= 0 FROM reporting.{view}")
        fleet.remove_reader(name)


def record_as_first_released(transaction, file):
    vault = open_vault(transaction, KeySource.from_settings(Settings()), VaultLock.LOAD)
    row = {"path_token": vault.exact_token("file", json.dumps([str(file), None]))}
    report = json.dumps({"path": str(file), "member": None, "problem": None})
    driver(transaction).execute(
        "INSERT INTO pvfleet.files (path_token, sealed_report, size_bytes, modified_ns, outcome, "
        "read_at, site_id) VALUES (%(path_token)s, %(sealed_report)s, %(size)s, %(time)s, "
        "'loaded', now(), 1)",
        with_encrypted(vault, tables.files.c.sealed_report, row, report)
        | {"size": file.stat().st_size, "time": file.stat().st_mtime_ns},
    )


def backup_as_first_released(transaction, path):
    """The frozen backup, with this database's table of files in place of its empty one."""
    with ZipFile(RELEASES / "0001/backup.zip") as frozen, ZipFile(path, "w") as archive:
        columns = ", ".join(json.loads(frozen.read("manifest.json"))["tables"]["files"])
        statement = f"COPY pvfleet.files ({columns}) TO STDOUT (FORMAT binary)"
        with driver(transaction).cursor().copy(statement) as copy:
            files = b"".join(copy)
        for name in frozen.namelist():
            archive.writestr(name, files if name == "files.copy" else frozen.read(name))
    return path


@pytest.mark.parametrize("revision", migrate.known_revisions())
def test_released_migrations_are_never_edited(revision):
    expected = json.loads((RELEASES / revision / "expected.json").read_text())
    assert migration_digests(revision) == expected["migrations"]


def test_an_older_backup_is_migrated_as_it_is_restored(url, release_next_version):
    release_next_version()
    with Fleet() as fleet:
        fleet.restore(RELEASES / "0001" / "backup.zip")
    assert value(url, "SELECT altitude_m FROM pvfleet.sites") == 7
    assert_holds_release(url, "0001")


def test_readers_keep_their_rights_when_an_upgrade_makes_a_view_anew(fleet, release_next_version):
    reader = fleet.add_reader(name := unique_name())
    release_next_version()
    Fleet().close()
    assert query(reader, "SELECT DISTINCT added FROM reporting.methods") == [(1,)]
    fleet.remove_reader(name)


def test_an_upgrade_gives_up_behind_a_reader_and_changes_nothing(
    url, release_next_version, monkeypatch
):
    head = migrate.known_revisions()[-1]
    release_next_version()
    monkeypatch.setattr(migrate, "LOCK_TIMEOUT", "50ms")
    with psycopg.connect(url) as dashboard:
        dashboard.execute("SELECT * FROM reporting.methods")
        with pytest.raises(DatabaseError, match="holds a lock"):
            Fleet()
    assert value(url, "SELECT * FROM pvfleet.alembic_version") == head
