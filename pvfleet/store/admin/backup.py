"""Write and restore backups: a zip of `manifest.json` and each table in binary COPY format.

pg_dump is not used: it must be as new as the server that it reads, and writes SQL that an older
server rejects. This format moves between any two supported servers.
"""

import json
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

import sqlalchemy as sa
from psycopg import sql

from pvfleet.store.admin import reader_roles
from pvfleet.store.admin.backup_file import FORMAT, MANIFEST, open_archive, read_manifest
from pvfleet.store.db import migrate, sequences, tables
from pvfleet.store.db.database import driver

_SET_SCHEMAS_ASIDE = """
    ALTER SCHEMA pvfleet RENAME TO pvfleet_aside;
    ALTER SCHEMA reporting RENAME TO pvfleet_reporting_aside
"""
_COPY_ASIDE = sql.SQL(
    "INSERT INTO pvfleet_aside.{0} ({1}) OVERRIDING SYSTEM VALUE SELECT {1} FROM pvfleet.{0}"
)
_PUT_SCHEMAS_BACK = """
    DROP SCHEMA reporting, pvfleet CASCADE;
    ALTER SCHEMA pvfleet_aside RENAME TO pvfleet;
    ALTER SCHEMA pvfleet_reporting_aside RENAME TO reporting
"""


def write(snapshot: sa.Connection, file: IO[bytes]) -> None:
    # Referenced tables come first, which is the order in which they must be restored.
    contents = {table.name: table.columns.keys() for table in tables.metadata.sorted_tables}
    manifest = {
        "pvfleet_backup": FORMAT,
        "revision": migrate.revision(snapshot),
        "last_ids": sequences.last_ids(snapshot),
        "tables": contents,
    }
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, json.dumps(manifest))
        for name, columns in contents.items():
            with (
                archive.open(f"{name}.copy", "w", force_zip64=True) as member,
                driver(snapshot).cursor().copy(_copy(name, columns, "TO STDOUT")) as copy,
            ):
                member.writelines(copy)


def count_inverter_days(connection: sa.Connection) -> int:
    """Count the days of readings, and those that totals cover."""
    query = """
        SELECT (SELECT count(*) FROM pvfleet.inverter_readings) + coalesce(
            sum(CAST(first_day + CAST('1 ' || period AS interval) AS date) - first_day), 0
        ) FROM pvfleet.inverter_totals
    """
    return int(connection.execute(sa.text(query)).scalar_one())


def lock_all_tables(connection: sa.Connection) -> None:
    migrate.prepare(connection)
    # Lock the vault first, as other writers do, to avoid deadlocks.
    connection.execute(sa.text(f"LOCK {tables.vault}, {_all_tables()}"))


def restore(connection: sa.Connection, path: Path) -> None:
    """Replace all data with the backup's, and migrate it to the current schema."""
    manifest = read_manifest(path)
    connection.execute(sa.text(f"TRUNCATE {_all_tables()}"))
    if manifest["revision"] == migrate.revision(connection):
        fill(connection, path)
    else:
        _fill_from_older(connection, path, manifest["revision"])
    sequences.advance(connection, manifest.get("last_ids"))
    reader_roles.restore_grants(connection)


def fill(connection: sa.Connection, path: Path) -> None:
    """Copy the backup's rows into empty tables, which must be at the backup's schema revision."""
    with open_archive(path) as archive:
        for name, columns in read_manifest(path)["tables"].items():
            with (
                archive.open(f"{name}.copy") as member,
                driver(connection).cursor().copy(_copy(name, columns, "FROM STDIN")) as copy,
            ):
                while block := member.read(2**20):
                    copy.write(block)
    sequences.advance(connection)


def _fill_from_older(connection: sa.Connection, path: Path, revision: str) -> None:
    """Migrate the backup in schemas of its own, and copy its rows into the emptied tables.

    Dropping the present schemas instead would reset their sequences, and take along every grant
    on the views and every view that someone has built on them.
    """
    driver(connection).execute(_SET_SCHEMAS_ASIDE)
    migrate.upgrade(connection, revision)
    fill(connection, path)
    migrate.upgrade(connection)
    for table in tables.metadata.sorted_tables:
        names = sql.SQL(", ").join(map(sql.Identifier, table.columns.keys()))
        driver(connection).execute(_COPY_ASIDE.format(sql.Identifier(table.name), names))
    driver(connection).execute(_PUT_SCHEMAS_BACK)


def _all_tables() -> str:
    return ", ".join(map(str, tables.metadata.sorted_tables))


def _copy(table: str, columns: list[str], direction: str) -> sql.Composed:
    return sql.SQL("COPY {} ({}) {} (FORMAT binary)").format(
        sql.Identifier("pvfleet", table),
        sql.SQL(", ").join(map(sql.Identifier, columns)),
        sql.SQL(direction),
    )
