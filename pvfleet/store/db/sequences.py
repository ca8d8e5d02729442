"""Keep the sequences that give out IDs ahead of every ID that has been used.

PostgreSQL never rolls `setval` back. So a sequence only ever moves forward here: then a transaction
that fails later leaves a gap, and never a duplicate.
"""

from collections.abc import Mapping

import sqlalchemy as sa

_SEQUENCES = sa.text("""
    SELECT CAST(t.relname AS text) AS name, format('pvfleet.%I', t.relname) AS relation,
        quote_ident(a.attname) AS id, format('pvfleet.%I', s.relname) AS sequence
    FROM pg_class s
    JOIN pg_depend d ON (d.classid, d.objid) = (s.tableoid, s.oid) AND d.deptype IN ('a', 'i')
    JOIN pg_class t ON t.oid = d.refobjid
    JOIN pg_attribute a ON (a.attrelid, a.attnum) = (t.oid, d.refobjsubid)
    WHERE s.relkind = 'S' AND s.relnamespace = CAST('pvfleet' AS regnamespace)
    ORDER BY 1
""")


def last_ids(connection: sa.Connection) -> dict[str, int]:
    """Map each table that has a sequence to the last ID given out, or 0."""
    return {
        row.name: connection.execute(sa.text(f"SELECT {_last_id(row.sequence)}")).scalar_one()
        for row in connection.execute(_SEQUENCES).all()
    }


def advance(connection: sa.Connection, used: Mapping[str, int] | None = None) -> list[str]:
    """Move sequences past their tables' IDs and those in `used`. Returns the tables affected."""
    moved = []
    for row in connection.execute(_SEQUENCES).all():
        behind = f"""
            FROM (SELECT greatest(max({row.id}), :used) AS id FROM {row.relation}) highest
            WHERE id > {_last_id(row.sequence)}
        """
        values = {"used": (used or {}).get(row.name, 0), "sequence": row.sequence}
        if connection.scalar(sa.text(f"SELECT id {behind}"), values):
            # No insert may draw an ID between the second look and setval.
            connection.execute(sa.text(f"LOCK {row.relation} IN SHARE ROW EXCLUSIVE MODE"))
            connection.execute(sa.text(f"SELECT setval(:sequence, id) {behind}"), values)
            moved.append(row.name)
    return moved


def _last_id(sequence: str) -> str:
    return f"(SELECT last_value - CAST(NOT is_called AS integer) FROM {sequence})"
