"""Open the database's vault, and encrypt columns so that each value is bound to its row."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from pvfleet.model.rows import Record
from pvfleet.store.db import tables
from pvfleet.vault.cipher import Vault
from pvfleet.vault.keyring import Keyring, KeySource


class VaultLock(Enum):
    """The lock that a transaction takes on the vault's row, before any other lock."""

    #: No lock. For a snapshot, in which keys and ciphertext always agree.
    READ = auto()
    #: Shared. Files load concurrently while keys and metadata cannot change.
    LOAD = auto()
    #: Exclusive. For changing keys or metadata.
    CHANGE = auto()


def open_vault(connection: sa.Connection, source: KeySource, lock: VaultLock) -> Vault:
    """Lock and unwrap the vault. CHANGE creates a missing vault, and the master key if needed."""
    query = sa.select(tables.vault.c.wrapped_keys)
    if lock is not VaultLock.READ:
        query = query.with_for_update(read=lock is VaultLock.LOAD)
    wrapped = connection.scalar(query)
    if wrapped is None:
        if lock is not VaultLock.CHANGE:
            return Vault.generate()  # Nothing is encrypted yet, so any keys will do.
        first = Vault.generate().wrap(source.read_or_create())
        connection.execute(insert(tables.vault).values(wrapped_keys=first).on_conflict_do_nothing())
        wrapped = connection.execute(query).scalar_one()
    return Vault.unwrap(wrapped, source.read(), str(source))


def with_encrypted(vault: Vault, column: sa.ColumnElement[Any], row: Record, text: str) -> Record:
    """Return a copy of the row in which `column` holds the encrypted text."""
    return {**row, column.name: vault.encrypt(text, _context(column, row))}


def decrypt_column(vault: Vault, column: sa.ColumnElement[Any], row: Mapping[Any, Any]) -> str:
    return vault.decrypt(row[column.name], _context(column, row))


def rotate(connection: sa.Connection, old: Vault, keyring: Keyring) -> None:
    """Re-encrypt every column under a new data key, wrapped by the keyring's current key."""
    new = old.rotated()
    for table in tables.metadata.sorted_tables:
        for column in table.columns:
            if "bound_to" in column.info:
                _reencrypt(connection, column, old, new)
    connection.execute(tables.vault.update().values(wrapped_keys=new.wrap(keyring)))


def _reencrypt(connection: sa.Connection, column: sa.Column[bytes], old: Vault, new: Vault) -> None:
    table = column.table
    changes = [
        {column.name: new.encrypt(decrypt_column(old, column, row), _context(column, row))}
        | {f"at_{key.name}": row[key.name] for key in table.primary_key}
        for row in connection.execute(table.select().where(column.is_not(None))).mappings()
    ]
    if changes:
        same_row = (key == sa.bindparam(f"at_{key.name}") for key in table.primary_key)
        connection.execute(table.update().where(*same_row), changes)


def _context(column: sa.ColumnElement[Any], row: Mapping[Any, Any]) -> str:
    # Part of the stored format: renaming a table or column requires re-encrypting its values.
    identity = ", ".join(str(row[name]) for name in column.info["bound_to"])
    return f"{column.table.name}.{column.name} ({identity})"
