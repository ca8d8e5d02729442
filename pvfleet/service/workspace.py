"""What every use case starts from: an open, migrated database, and where its master key is."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pvfleet.messages import format_list
from pvfleet.service.logs import log_sentence
from pvfleet.settings import Settings
from pvfleet.store.admin import reader_roles
from pvfleet.store.db import migrate, sequences
from pvfleet.store.db.connect import connect
from pvfleet.store.db.database import Database, Transaction
from pvfleet.store.embedded.programs import Notify
from pvfleet.store.embedded.server import EmbeddedServer
from pvfleet.store.fleet.encrypted_columns import VaultLock, open_vault
from pvfleet.store.results import staleness
from pvfleet.vault.cipher import Vault
from pvfleet.vault.keyring import KeySource

#: Called with how much is done, and how much there is in all.
Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    """Ignore progress."""


def log_notice(event: str, text: str) -> None:
    log_sentence(event, logging.WARNING, text, detail=text)


@dataclass(frozen=True)
class Workspace:
    settings: Settings
    database: Database
    #: None when the database is not the embedded one.
    server: EmbeddedServer | None

    @property
    def description(self) -> str:
        """Which database this is, for the middle of a sentence. It holds no login or password."""
        return self.database.description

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
def open_workspace(settings: Settings, notify: Notify = log_notice) -> Iterator[Workspace]:
    """Open the database. `notify` hears of whatever that creates, upgrades or repairs."""
    with connect(settings, notify) as (database, server):
        if _is_home_overridden(settings):
            notify(
                "home_overridden",
                f"Using {database.description}, since PVFLEET_DATABASE_URL is set. Unset it to use "
                f"an embedded database in {settings.home}.",
            )
        ensure_schema(database, notify)
        yield Workspace(settings, database, server)


def ensure_schema(database: Database, notify: Notify = log_notice) -> None:
    """Migrate an empty or older database, refuse a newer one, and repair its ID sequences."""
    newest = migrate.known_revisions()[-1]
    with database.transaction() as transaction:
        found = migrate.revision(transaction)
        if found != newest or not staleness.has_methods(transaction):
            migrate.prepare(transaction)
            if found:
                reader_roles.grant_new_views(transaction)
            migrate.upgrade(transaction)
            staleness.store_methods(transaction)
    if found is None:
        notify("database_created", _creation_notice(database))
    elif found != newest:
        notify(
            "schema_upgraded",
            f"Upgraded the schema of {database.description} from revision {found} to {newest}. An "
            "older pvfleet can no longer open it.",
        )
    with database.transaction() as transaction:
        repaired = sequences.advance(transaction)
    if repaired:
        notify(
            "sequences_repaired",
            f"Repaired the ID sequences of {format_list(repaired)} in {database.description}. They "
            "were behind their tables, as after an interrupted restore. No data was changed.",
        )


def _creation_notice(database: Database) -> str:
    advice = "If you meant an existing one, check"
    if database.home:
        return (
            f"Created a new, empty database in {database.home}. {advice} --home, PVFLEET_HOME and "
            "PVFLEET_DATABASE_URL."
        )
    return f"Set up a new, empty fleet in {database.description}. {advice} PVFLEET_DATABASE_URL."


def _is_home_overridden(settings: Settings) -> bool:
    """Whether a home was given as an argument, yet the environment's URL chooses the database.

    A home that holds the key in use and no database is there for the key, and needs no word.
    """
    if not settings.database_url:
        return False
    environment = Settings()
    if settings.home == environment.home or settings.database_url != environment.database_url:
        return False
    key = KeySource.from_settings(settings)
    holds_key = not key.text and key.file.is_relative_to(settings.home) and key.file.exists()
    return not holds_key or EmbeddedServer(settings.home).exists()
