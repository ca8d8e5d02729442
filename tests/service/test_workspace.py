import json
import shutil
import sys
from contextlib import closing

from psycopg.conninfo import conninfo_to_dict

from pvfleet import Fleet
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from pvfleet.store.db import migrate
from pvfleet.store.db.database import Database
from pvfleet.store.embedded.cluster import Cluster
from tests.support.commands import finish
from tests.support.databases import query, unique_name, value
from tests.support.fleets import write


def test_an_embedded_database_is_described_by_its_home(embedded_home):
    with open_workspace(Settings()) as workspace:
        assert workspace.description == f"the database in {embedded_home}"


def test_a_servers_database_is_described_by_name_host_and_port_and_no_password(url):
    parts = conninfo_to_dict(url)
    with open_workspace(Settings()) as workspace:
        expected = f"database {parts['dbname']} on {parts['host']}:{parts.get('port', 5432)}"
        assert workspace.description == expected


def test_a_mistyped_home_is_said_to_be_new_once(embedded_template, cli, tmp_path, monkeypatch):
    def copy_in_place_of_initdb(cluster):
        shutil.copytree(embedded_template / "postgres", cluster.folder, dirs_exist_ok=True)
        cluster.start(None)
        query(cluster.url(), "DROP SCHEMA reporting, pvfleet CASCADE")

    monkeypatch.setattr(Cluster, "create", copy_in_place_of_initdb)
    first = cli("--home", tmp_path / "typo", "status", "--format", "json")
    assert first.json()
    assert f"Created a new, empty database in {tmp_path / 'typo'}" in first.err
    assert cli("--home", tmp_path / "typo", "status").err == ""


def test_stopping_a_mistyped_home_says_that_it_has_no_server(cli, home):
    result = cli("db", "stop")
    assert (result.status, result.err) == (0, f"There is no embedded database in {home}.\n")
    assert not home.exists()


def test_python_logs_that_an_empty_database_got_the_schema(new_database, caplog):
    Fleet(database_url=(url := new_database())).close()
    [record] = (record for record in caplog.records if record.name == "pvfleet")
    assert record.levelname == "WARNING"
    assert f"new, empty fleet in database {conninfo_to_dict(url)['dbname']}" in record.message


def test_the_services_log_has_a_notice_as_an_event(spawn):
    script = (
        "from pvfleet.service import logs, workspace; logs.log_json_to_stderr(); "
        "workspace.log_notice('schema_upgraded', 'Upgraded 100%.')"
    )
    line = json.loads(finish(spawn(script, program=[sys.executable, "-c"])).err)
    assert (line["event"], line["detail"]) == ("schema_upgraded", "Upgraded 100%.")


def test_an_upgrade_is_announced(new_database, cli, monkeypatch):
    monkeypatch.setenv("PVFLEET_DATABASE_URL", url := new_database())
    with closing(Database(url)) as database, database.transaction() as transaction:
        migrate.upgrade(transaction, "0001")
    assert f"from revision 0001 to {migrate.known_revisions()[-1]}" in cli("status").err
    assert cli("status").err == ""


def test_sequences_that_were_left_behind_their_tables_are_repaired(registered, url, cli, tmp_path):
    query(url, "SELECT setval('pvfleet.sites_id_seq', 1), setval('pvfleet.inverters_id_seq', 2)")
    result = cli("register", write(tmp_path / "m.csv", "site,inverter,timezone\nNew,one,UTC\n"))
    assert result.status == 0, result.err
    assert "ID sequences of 'inverters' and 'sites'" in result.err
    assert value(url, "SELECT count(*) FROM reporting.inverters") == 4


def test_a_home_that_the_url_overrides_is_pointed_out_unless_it_only_holds_the_key(
    registered, url, cli, home, tmp_path
):
    note = f"Using database {conninfo_to_dict(url)['dbname']}"
    other = tmp_path / "other"
    assert note in cli("--home", other, "status", "--anonymous").err
    shutil.copytree(home, other)
    assert cli("--home", other, "status").err == ""
    (other / "postgres/data").mkdir(parents=True)
    assert note in cli("--home", other, "status").err


def test_commands_that_change_keys_or_readers_say_how_much_and_where(registered, url, cli):
    registered.add_reader(name := unique_name())
    for command, amount in (
        (["key", "disclose", "module_brand"], "2 values"),
        (["key", "conceal", "module_brand"], "2 values"),
        (["key", "conceal", "module_brand"], "Nothing changed"),
        (["key", "rotate"], "2 sites and 3 inverters"),
        (["db", "remove-reader", name], "0 open connections"),
    ):
        said = cli(*command).err
        assert amount in said
        assert f"database {conninfo_to_dict(url)['dbname']} on" in said
