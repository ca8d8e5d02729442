"""Connect to the database that the settings name, or else to the embedded one."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from pvfleet.settings import Settings
from pvfleet.store.db.database import Database
from pvfleet.store.embedded.programs import Notify
from pvfleet.store.embedded.server import EmbeddedServer


@contextmanager
def connect(
    settings: Settings, notify: Notify | None = None
) -> Iterator[tuple[Database, EmbeddedServer | None]]:
    """Yield the database and its embedded server, if any, which runs until the block ends."""
    with ExitStack() as stack:
        if settings.database_url:
            server, database = None, Database(settings.database_url.get_secret_value())
        else:
            server = EmbeddedServer(settings.home, notify, settings.postgres_bin)
            stack.callback(server.leave)
            server.join()
            database = Database(server.url(), server)
        yield stack.enter_context(closing(database)), server
