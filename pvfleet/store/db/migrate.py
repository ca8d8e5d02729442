"""Read the schema's revision, and upgrade it with Alembic."""

from pathlib import Path

import sqlalchemy as sa

from pvfleet.errors import DatabaseError

#: Chosen to outlast a short query, without keeping others queued behind the upgrade for long.
LOCK_TIMEOUT = "10s"
_OLDEST_SERVER = 14
# Any number that other programs are unlikely to lock: "pvfleet" in ASCII.
_UPGRADE_LOCK = int.from_bytes(b"pvfleet")


def migrations_folder() -> Path:
    """Find the migrations: inside the package in a wheel, or beside it in a checkout."""
    package = Path(__file__).parents[2]
    inside = package / "migrations"
    return inside if inside.is_dir() else package.parent / "migrations"


def known_revisions() -> list[str]:
    """List revisions, oldest first, from file names: importing Alembic would slow every command."""
    return sorted(path.name[:4] for path in migrations_folder().glob("versions/[0-9]*.py"))


def revision(connection: sa.Connection) -> str | None:
    """Return the schema's revision, or None if it has none. Raises DatabaseError if unknown."""
    # Query pg_tables, since a cached name lookup may predate another process's upgrade.
    versioned = "SELECT FROM pg_tables WHERE (schemaname, tablename) = ('pvfleet', :table)"
    if not connection.scalar(sa.text(f"SELECT EXISTS ({versioned})"), {"table": "alembic_version"}):
        return None
    found: str | None = connection.scalar(sa.text("SELECT * FROM pvfleet.alembic_version"))
    if found is not None:
        check_known(found, "The database")
    return found


def check_known(found: str, subject: str) -> None:
    if found not in (known := known_revisions()):
        raise DatabaseError(
            f"{subject} has schema revision {found}, which is newer than this pvfleet knows "
            f"({known[-1]}). Upgrade pvfleet."
        )


def prepare(connection: sa.Connection) -> None:
    """Wait for other upgrades, limit how long this one waits for locks, and create the schema."""
    version = connection.dialect.server_version_info or ()
    if version < (_OLDEST_SERVER,):
        raise DatabaseError(f"The server is too old: pvfleet needs PostgreSQL {_OLDEST_SERVER}.")
    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_UPGRADE_LOCK)))
    connection.execute(sa.text(f"SET LOCAL lock_timeout = '{LOCK_TIMEOUT}'"))
    exists = "SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'pvfleet')"
    if not connection.scalar(sa.text(exists)):
        connection.execute(sa.text("CREATE SCHEMA pvfleet"))


def upgrade(connection: sa.Connection, target: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    command.upgrade(config, target)
