import json
from contextlib import closing

import psycopg
import pytest

from pvfleet import DatabaseError, Fleet
from pvfleet.store.admin import backup
from pvfleet.store.db import migrate
from pvfleet.store.db.database import Database
from tests.store.released import RELEASES, contents, migration_digests
from tests.support.databases import query, unique_name, value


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
