"""Tokens, disclosing fields, and rotating the key."""

from pathlib import Path

from pvfleet.errors import InputError
from pvfleet.service.names import resolve_field
from pvfleet.service.workspace import Workspace
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import encrypted_columns, labels
from pvfleet.store.fleet.encrypted_columns import VaultLock
from pvfleet.store.results import view_queries


def token(workspace: Workspace, field: str, value: str) -> str:
    # CHANGE, so that a new database creates its permanent token key and the token stays valid.
    with workspace.with_vault(VaultLock.CHANGE) as (transaction, vault):
        return vault.token(_encrypted_field(transaction, field), value)


def disclose(workspace: Workspace, field: str) -> int:
    """Store the field's values in clear, also for later inverters. Returns how many there are."""
    with workspace.with_vault(VaultLock.CHANGE) as (transaction, vault):
        field = _encrypted_field(transaction, field)
        labels.disclose(transaction, vault, field)
        return len(labels.tokens(transaction, field))


def conceal(workspace: Workspace, field: str) -> int | None:
    """Delete the field's clear values and count them, or return None if it was not disclosed."""
    with workspace.with_vault(VaultLock.CHANGE) as (transaction, _):
        field = _encrypted_field(transaction, field)
        if field not in labels.disclosed(transaction):
            return None
        labels.conceal(transaction, field)
        return len(labels.tokens(transaction, field))


def count_names(workspace: Workspace) -> tuple[int, int]:
    """Count the sites and the inverters, whose names and metadata the key protects."""
    with workspace.database.snapshot() as snapshot:
        totals = view_queries.totals(snapshot)
    return totals["sites"], totals["inverters"]


def rotate(workspace: Workspace, new_key_file: Path | None = None) -> Path:
    """Replace the master and data keys, keeping the tokens, and return the new key's file.

    That file holds both the old and the new key, and is written before the database commits. So it
    opens the database whether a crash comes before the commit or after it.
    """
    with workspace.with_vault(VaultLock.CHANGE) as (transaction, vault):
        keyring = workspace.key_source.read().rotated()
        encrypted_columns.rotate(transaction, vault, keyring)
        return workspace.key_source.store(keyring, new_key_file)


def _encrypted_field(transaction: Transaction, name: str) -> str:
    known = sorted({*labels.encrypted_fields(transaction), *labels.disclosed(transaction)})
    if (field := resolve_field(name, known)) is None:
        raise InputError(f"{name!r} is not an encrypted field. Those are {', '.join(known)}.")
    return field
