"""What every use case starts from: an open, migrated database, and where its master key is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pvfleet.settings import Settings
from pvfleet.store.db import migrate
from pvfleet.store.db.connect import connect
from pvfleet.store.db.database import Database, Transaction
from pvfleet.store.embedded.server import EmbeddedServer
from pvfleet.store.fleet.encrypted_columns import VaultLock, open_vault
from pvfleet.store.results import staleness
from pvfleet.vault.cipher import Vault
from pvfleet.vault.keyring import KeySource

#: Called with how much is done, and how much there is in all.
Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    """Ignore progress."""


@dataclass(frozen=True)
class Workspace:
    settings: Settings
    database: Database
    #: None when the database is not the embedded one.
    server: EmbeddedServer | None

    @property
    def description(self) -> str:
        """Which database this is, for the middle of a sentence. It holds no login or password."""
        if self.server:
            return f"the database in {self.settings.home}"
        return f"database {self.database.address}"

    @property
    def key_source(self) -> KeySource:
        return KeySource.from_settings(self.settings)

    @contextmanager
    def with_vault(self, lock: VaultLock) -> Iterator[tuple[Transaction, Vault]]:
        """Yield a transaction and the vault that encrypts names. READ gives a snapshot."""
        begin = self.database.snapshot if lock is VaultLock.READ else self.database.transaction
        with begin() as transaction:
            yield transaction, open_vault(transaction, self.key_source, lock)


@contextmanager
def open_workspace(settings: Settings) -> Iterator[Workspace]:
    with connect(settings) as (database, server):
        ensure_schema(database)
        yield Workspace(settings, database, server)


def ensure_schema(database: Database) -> None:
    """Migrate an empty or older database, and refuse a newer one."""
    with database.transaction() as transaction:
        if not (migrate.is_current(transaction) and staleness.has_methods(transaction)):
            migrate.upgrade(transaction)
            staleness.store_methods(transaction)
