"""Record how far each receiver of digests has been told. Their URLs are never stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from pvfleet.store.db.tables.alert_log import receivers


@dataclass(frozen=True)
class Bookmark:
    """Where a receiver's next digest starts."""

    told_until: datetime
    #: Whether it has yet to hear of the alerts that were open before that time.
    is_new: bool


def enroll(
    connection: sa.Connection, fingerprints: Sequence[str], start: datetime
) -> dict[str, Bookmark]:
    """Return these receivers' bookmarks, and forget all others. A new one begins at `start`."""
    connection.execute(receivers.delete().where(receivers.c.fingerprint.not_in(fingerprints)))
    rows = [{"fingerprint": each, "told_until": start, "is_new": True} for each in fingerprints]
    connection.execute(insert(receivers).on_conflict_do_nothing(), rows)
    stored = connection.execute(receivers.select())
    return {row.fingerprint: Bookmark(row.told_until, row.is_new) for row in stored}


def mark_told(connection: sa.Connection, fingerprint: str, until: datetime) -> None:
    statement = receivers.update().where(receivers.c.fingerprint == fingerprint)
    connection.execute(statement.values(told_until=until, is_new=False))
