"""Lock an empty table for as long as a job runs, so that only one of its kind runs at a time.

The lock belongs to a transaction, so it works behind pgbouncer and ends with its process. Unlike an
advisory lock, no reader can take it.
"""

import sqlalchemy as sa
from psycopg.errors import LockNotAvailable

from pvfleet.errors import BusyError

# The lock's transaction idles for the whole job. If its host is lost, TCP keep-alives end it.
_LOCK_SETTINGS = sa.text("""
    SELECT set_config(name, wanted, true) FROM pg_settings JOIN (VALUES
        ('lock_timeout', '500ms'),
        ('idle_in_transaction_session_timeout', '0'),
        ('transaction_timeout', '0'),
        ('tcp_keepalives_idle', '60'),
        ('tcp_keepalives_interval', '10')
    ) overrides (name, wanted) USING (name)
""")


def take(connection: sa.Connection, table: sa.Table, if_busy: str) -> None:
    """Lock the table until this transaction ends, or raise BusyError with the message `if_busy`."""
    connection.execute(_LOCK_SETTINGS)
    try:
        connection.execute(sa.text(f"LOCK {table} IN SHARE ROW EXCLUSIVE MODE"))
    except sa.exc.OperationalError as error:
        if isinstance(error.orig, LockNotAvailable):
            raise BusyError(if_busy) from None
        raise
