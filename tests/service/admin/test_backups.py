import io
import re
import shutil
import zipfile

import pytest
from psycopg.conninfo import conninfo_to_dict

from pvfleet import Fleet
from pvfleet.store.admin import backup
from pvfleet.store.results import staleness
from tests.store.released import RELEASES
from tests.support.databases import dump, query, unique_name, value, views
from tests.support.fleets import sunny_days, write

FIRST_RELEASE = RELEASES / "0001" / "backup.zip"
NEW_RUN = "INSERT INTO pvfleet.runs (trigger) VALUES ('manual')"


@pytest.fixture
def saved(registered, tmp_path):
    registered.ingest(sunny_days(tmp_path / "inv-a.csv"))
    registered.backup(tmp_path / "fleet.backup")
    return tmp_path / "fleet.backup"


def test_a_backup_restores_elsewhere_even_after_a_rotation(
    computed, computed_url, new_database, cli, home, tmp_path, monkeypatch
):
    assert "key is not in the backup" in cli("db", "backup", tmp_path / "b").err
    computed.rotate_key()
    monkeypatch.setenv("PVFLEET_DATABASE_URL", elsewhere := new_database())
    monkeypatch.setenv("PVFLEET_HOME", str(tmp_path / "new"))
    assert "key is not in the backup" in cli("db", "restore", tmp_path / "b").err
    assert views(elsewhere) == views(computed_url)
    assert "key is missing" in cli("rates").refusal()

    (tmp_path / "new").mkdir()
    shutil.copy(home / "master.key", tmp_path / "new")
    with Fleet() as restored:
        assert restored.rates("all").equals(computed.rates("all"))
        restored.register(write(tmp_path / "m.csv", "site,inverter,timezone\nNew,one,UTC\n"))
        assert list(restored.recompute(workers=1).iloc[0]) == [1, 6, 0]


def test_a_backup_restores_into_a_new_embedded_home(saved, registered, home, tmp_path, monkeypatch):
    monkeypatch.delenv("PVFLEET_DATABASE_URL")
    with Fleet(tmp_path / "new", key_file=home / "master.key") as restored:
        restored.restore(saved)
        assert restored.rates().equals(registered.rates())
        everything = "SELECT * FROM readings ORDER BY 1, 2"
        assert restored.sql(everything).equals(registered.sql(everything))


def test_a_backup_is_of_one_instant(registered, url, tmp_path, monkeypatch):
    before, copy = views(url), backup._copy

    def load_meanwhile(table, *rest):
        if table == "inverter_readings":
            registered.ingest(sunny_days(tmp_path / "inv-a.csv"))
        return copy(table, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(backup, "_copy", load_meanwhile)
        registered.backup(tmp_path / "b")
    assert views(url) != before
    registered.restore(tmp_path / "b", overwrite=True)
    assert views(url) == before


def test_restoring_over_data_asks_first_and_keeps_readers(saved, registered, cli, monkeypatch):
    reader = registered.add_reader(name := unique_name())
    registered.remove(site="Southgate")
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    assert "--yes" in cli("db", "restore", saved).refusal()
    assert value(reader, "SELECT count(*) FROM sites") == 1
    assert cli("db", "restore", saved, "--yes").status == 0
    assert value(reader, "SELECT count(*) FROM sites") == 2
    registered.remove_reader(name)


def test_a_damaged_backup_restores_nothing(saved, url, cli):
    before, whole = views(url), saved.read_bytes()
    with zipfile.ZipFile(saved) as archive:
        at = archive.getinfo("inverter_readings.copy").header_offset + 150
    for damaged in (whole[:-50], whole[:at] + b"xx" + whole[at + 2 :], b"", b"text"):
        saved.write_bytes(damaged)
        assert saved.name in cli("db", "restore", saved, "--yes").refusal()
        assert views(url) == before


def test_a_backup_from_a_newer_pvfleet_is_refused(url, cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "b", "w") as archive:
        archive.writestr("manifest.json", '{"pvfleet_backup": 1, "revision": "9999", "tables": {}}')
    assert "newer than this pvfleet" in cli("db", "restore", tmp_path / "b").refusal()
    assert query(url, "SELECT * FROM reporting.methods")


def test_a_backup_replaces_an_earlier_one_but_no_other_file(saved, cli, home):
    key = (home / "master.key").read_text()
    assert cli("db", "backup", saved).status == 0
    assert "not a pvfleet backup" in cli("db", "backup", home / "master.key").refusal()
    assert (home / "master.key").read_text() == key


def test_an_empty_database_never_replaces_a_backup(saved, cli, new_database, monkeypatch):
    good = saved.read_bytes()
    monkeypatch.setenv("PVFLEET_DATABASE_URL", new_database())
    assert "empty" in cli("db", "backup", saved).refusal()
    assert saved.read_bytes() == good


def register_site(fleet, name, folder):
    fleet.register(write(folder / "m.csv", f"site,inverter,timezone\n{name},one,UTC\n"))


def newest_run(url):
    return value(url, "SELECT max(run_id) FROM reporting.runs")


def test_ctrl_c_late_in_a_restore_leaves_a_database_that_takes_new_rows(
    saved, registered, url, tmp_path, monkeypatch
):
    def interrupt(_):
        raise KeyboardInterrupt

    register_site(registered, "Third", tmp_path)
    before = views(url)
    with monkeypatch.context() as patch:
        patch.setattr(staleness, "store_methods", interrupt)
        with pytest.raises(KeyboardInterrupt):
            registered.restore(saved, overwrite=True)
    assert views(url) == before
    register_site(registered, "Fourth", tmp_path)
    assert value(url, "SELECT count(*) FROM reporting.sites") == 4


@pytest.mark.parametrize("older", [False, True], ids=["current", "first release"])
def test_no_run_id_is_given_twice_after_a_restore(saved, registered, url, older):
    query(url, "ALTER TABLE pvfleet.runs ALTER id RESTART 40")
    query(url, NEW_RUN)
    registered.restore(FIRST_RELEASE if older else saved, overwrite=True)
    query(url, NEW_RUN)
    assert newest_run(url) == 41


def test_the_id_of_a_deleted_row_is_not_given_again_in_another_database(
    fleet, url, new_database, migrated_template, tmp_path
):
    query(url, f"{NEW_RUN}; {NEW_RUN}; DELETE FROM pvfleet.runs WHERE id = 2")
    fleet.backup(tmp_path / "b")
    with Fleet(database_url=(elsewhere := new_database(migrated_template))) as restored:
        restored.restore(tmp_path / "b")
    query(elsewhere, NEW_RUN)
    assert newest_run(elsewhere) == 3


def test_an_older_backup_keeps_readers_and_what_others_built_on_the_views(fleet, url):
    reader = fleet.add_reader(name := unique_name())
    query(url, "CREATE VIEW public.dashboard AS SELECT count(*) FROM reporting.inverters")
    schema = dump(url, "--schema-only")
    fleet.restore(FIRST_RELEASE)
    assert value(reader, "SELECT count(*) FROM inverters") == 1
    assert value(url, "SELECT * FROM public.dashboard") == 1
    assert dump(url, "--schema-only") == schema
    fleet.remove_reader(name)


def test_readers_that_outlived_the_schema_read_again_after_a_restore(saved, registered, url, cli):
    reader = registered.add_reader(name := unique_name())
    query(url, "DROP SCHEMA reporting, pvfleet CASCADE")
    assert cli("db", "restore", saved).status == 0
    assert value(reader, "SELECT count(*) FROM sites") == 2
    registered.remove_reader(name)


@pytest.mark.parametrize("flags", [[], ["--yes"]], ids=["asked", "yes"])
def test_a_restore_first_says_what_it_deletes_and_where(
    saved, registered, url, cli, tmp_path, monkeypatch, flags
):
    register_site(registered, "Third", tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    result = cli("--home", tmp_path / "new", "db", "restore", saved, *flags)
    said, question, _ = result.err.partition("Restored" if flags else "[y/N]")
    server = conninfo_to_dict(url)
    assert (result.status, bool(question)) == (0, True)
    assert f"deletes all that database {server['dbname']} on {server['host']}" in said
    assert "3 sites, 4 inverters and 2 inverter-days of readings" in said
    assert "2 sites and 3 inverters" in said
    assert f"warning: The backup's key is not in {tmp_path / 'new/master.key'}" in said
    assert server.get("password", "no password") not in result.err


def test_a_restore_warns_of_another_fleets_key_and_not_of_the_right_one(saved, cli):
    assert "warning" not in cli("db", "restore", saved, "--yes").err
    assert "The backup's key is not in" in cli("db", "restore", FIRST_RELEASE, "--yes").err


def test_a_file_that_is_no_backup_makes_no_home(cli, home, tmp_path):
    assert "Cannot read" in cli("db", "restore", tmp_path / "typo").refusal()
    assert not home.exists()


def test_a_backup_says_which_earlier_one_it_replaced(saved, registered, url, cli):
    registered.remove(site="Southgate")
    said = cli("db", "backup", saved).err
    assert f"1 site and 2 inverters from database {conninfo_to_dict(url)['dbname']}" in said
    assert re.search(r"replaced the backup of [\d-]+, with 2 sites and 3 inverters", said)
