"""Real PostgreSQL: a server for the session, and for each test a clone of a template database.

The server is an embedded one, unless PVFLEET_TEST_URL is a superuser's login to another.
"""

import os
import secrets
import shutil
import subprocess
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from pvfleet.store.db import migrate
from pvfleet.store.embedded.cluster import Cluster
from pvfleet.store.embedded.os_user import OsUser
from pvfleet.store.embedded.programs import ProgramSearch
from pvfleet.store.embedded.server import EmbeddedServer

NEXT_MIGRATION = """
from alembic import op
revision, down_revision = "9000", "{head}"
def upgrade():
    op.execute("ALTER TABLE pvfleet.sites ADD COLUMN altitude_m integer NOT NULL DEFAULT 7")
    op.execute("DROP VIEW reporting.methods")
    op.execute("CREATE VIEW reporting.methods AS SELECT *, 1 AS added FROM pvfleet.methods")
"""


@cache
def installed_programs():
    """The folder of the PostgreSQL that a new home gets, which also has psql and pg_dump."""
    return ProgramSearch(Settings().postgres_bin).find(OsUser.for_data(Path("/nonexistent")))


def query(url, statement, parameters=None):
    """Run as the URL's login, and return the rows if there are any."""
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else None


def value(url, statement, parameters=None):
    [(only,)] = query(url, statement, parameters)
    return only


def waiting_for(url, table):
    """How many sessions wait for a lock on the table."""
    locks = "SELECT count(*) FROM pg_locks WHERE relation = %s::regclass AND NOT granted"
    return value(url, locks, [f"pvfleet.{table}"])


def dump(url, *options):
    """All that pg_dump finds, less the random line that it adds."""
    text = subprocess.check_output([installed_programs() / "pg_dump", *options, url], text=True)
    return "\n".join(line for line in text.splitlines() if "restrict " not in line)


def views(url, *, but=()):
    """Every row of every view but `readings`, which is summed up."""
    listing = "SELECT viewname::text FROM pg_views WHERE schemaname = 'reporting'"
    found = {
        name: sorted(query(url, f"SELECT * FROM reporting.{name}"), key=repr)
        for (name,) in query(url, listing)
        if name not in ("readings", *but)
    }
    for table in ("inverter_readings", "site_readings"):
        found[table] = value(url, f"SELECT sum(hashtext(t::text)) FROM pvfleet.{table} t")
    return found


def url_with(url, *, database=None, login=None):
    parts = urlsplit(url)
    credentials, _, host = parts.netloc.rpartition("@")
    path = f"/{database}" if database else parts.path
    return f"postgresql://{login or credentials}@{host}{path}?{parts.query}".rstrip("?")


def unique_name():
    return f"test_{secrets.token_hex(6)}"


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    if url := os.environ.get("PVFLEET_TEST_URL"):
        yield url
        return
    home = tmp_path_factory.mktemp("server")
    server = EmbeddedServer(home, postgres_bin=installed_programs())
    server.join()
    with (home / "postgres/data/pg_hba.conf").open("a") as access:
        access.write("local all all scram-sha-256\n")
    query(server.url(), "ALTER SYSTEM SET fsync = off")
    query(server.url(), "SELECT pg_reload_conf()")
    yield server.url()
    server.leave()


def _databases(server_url):
    made = []

    def create(template="template0"):
        made.append(unique_name())
        template = urlsplit(template).path.lstrip("/")
        query(server_url, f"CREATE DATABASE {made[-1]} TEMPLATE {template} ENCODING 'UTF8'")
        return url_with(server_url, database=made[-1])

    yield create
    for name in made:
        query(server_url, f"DROP DATABASE {name} WITH (FORCE)")
        query(server_url, f"DROP ROLE IF EXISTS pvfleet_readers_{name}")


@pytest.fixture
def new_database(server_url):
    """`new_database()` gives an empty database's URL, and `new_database(url)` a copy's."""
    yield from _databases(server_url)


@pytest.fixture(scope="session")
def new_template(server_url):
    yield from _databases(server_url)


@pytest.fixture(scope="session")
def migrated_template(new_template):
    url = new_template()
    with open_workspace(Settings(database_url=url)):
        return url


@pytest.fixture
def url(new_database, migrated_template, monkeypatch):
    """A migrated, empty database, which is also the one that commands use."""
    url = new_database(migrated_template)
    monkeypatch.setenv("PVFLEET_DATABASE_URL", url)
    return url


@pytest.fixture(scope="session")
def embedded_template(tmp_path_factory):
    home = tmp_path_factory.mktemp("embedded")
    with open_workspace(Settings(home=home)):
        return home


@pytest.fixture
def embedded_home(embedded_template, home):
    """The test's own embedded database, migrated and stopped."""
    shutil.copytree(embedded_template, home)
    yield home
    Cluster(home / "postgres").stop()
    shutil.rmtree(home)


@pytest.fixture
def release_next_version(tmp_path, monkeypatch):
    """Adds a migration that changes a table and makes a view anew."""

    def release():
        folder = shutil.copytree(migrate.migrations_folder(), tmp_path / "migrations")
        script = NEXT_MIGRATION.format(head=migrate.known_revisions()[-1])
        (folder / "versions/9000_next.py").write_text(script)
        monkeypatch.setattr(migrate, "migrations_folder", lambda: folder)

    return release
