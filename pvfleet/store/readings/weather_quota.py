"""Record the requests sent to each weather service, so that its limits hold from run to run."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from pvfleet.store.db import held_lock
from pvfleet.store.db.tables.fetched import weather_lock, weather_requests, weather_services

# No limit has a longer window.
_KEPT_FOR = timedelta(days=1)


def lock(connection: sa.Connection) -> None:
    """Be the only fetch until this transaction ends, or raise BusyError."""
    held_lock.take(connection, weather_lock, "Another weather fetch is running. Let it finish.")


def record(connection: sa.Connection, service: str, sent_at: datetime, weight: float) -> None:
    old = weather_requests.c.sent_at < sent_at - _KEPT_FOR
    connection.execute(weather_requests.delete().where(old))
    row = {"service": service, "sent_at": sent_at, "weight": weight}
    connection.execute(weather_requests.insert(), row)


def newest_beyond(connection: sa.Connection, service: str, weight: float) -> datetime | None:
    """Return the time of the newest request that, with all later ones, weighs more than this."""
    sent_at = weather_requests.c.sent_at
    total = sa.func.sum(weather_requests.c.weight).over(order_by=sent_at.desc()).label("total")
    sent = sa.select(sent_at, total).where(weather_requests.c.service == service).subquery()
    query = sa.select(sa.func.max(sent.c.sent_at)).where(sent.c.total > weight)
    newest: datetime | None = connection.scalar(query)
    return newest


def pause(connection: sa.Connection, service: str, until: datetime) -> None:
    connection.execute(
        weather_services.update().filter_by(service=service), {"paused_until": until}
    )


def paused_until(connection: sa.Connection, service: str) -> datetime | None:
    query = sa.select(weather_services.c.paused_until).filter_by(service=service)
    until: datetime | None = connection.scalar(query)
    return until
