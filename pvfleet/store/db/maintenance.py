"""Vacuum and analyze the tables. The embedded server seldom runs long enough for autovacuum."""

import sqlalchemy as sa

from pvfleet.store.db import tables
from pvfleet.store.db.database import Database

_GROWN_TABLES = sa.text("""
    SELECT relname FROM pg_class
    WHERE relnamespace = CAST('pvfleet' AS regnamespace) AND relkind = 'r'
        AND pg_relation_size(oid) > 1.2 * relpages * CAST(current_setting('block_size') AS integer)
""")


def refresh_statistics(database: Database) -> None:
    """Analyze the tables that have grown by over 20 %, so that the planner uses their indexes."""
    with database.transaction("AUTOCOMMIT") as connection:
        grown = set(connection.scalars(_GROWN_TABLES))
        for table in tables.metadata.sorted_tables:
            if table.name in grown:
                # Statistics of arrays are slow to gather, and no query filters on them.
                names = ", ".join(c.name for c in table.c if not isinstance(c.type, sa.ARRAY))
                connection.execute(sa.text(f"ANALYZE (SKIP_LOCKED) {table} ({names})"))


def vacuum(database: Database) -> None:
    """Make the space of replaced rows available for reuse, and refresh the statistics."""
    # First, since VACUUM records each table's size, after which none would seem to have grown.
    refresh_statistics(database)
    names = [str(t) for t in tables.metadata.sorted_tables if t is not tables.recompute_lock]
    with database.transaction("AUTOCOMMIT") as connection:
        # Truncating would lock readers out.
        connection.execute(sa.text(f"VACUUM (SKIP_LOCKED, TRUNCATE false) {', '.join(names)}"))
