"""Find and delete stored metadata such as "Unknown" or "N/A", which says that there is no value.

`register` stores none, but a database or backup of schema 0001 may hold some. Only the vault can
tell them from other values, so no migration can delete them.
"""

import sqlalchemy as sa

from pvfleet.ingest.metadata.placeholders import placeholder_spellings
from pvfleet.store.db.tables import attributes, inverters
from pvfleet.store.fleet import catalog, labels
from pvfleet.vault.cipher import Vault


def stored_tokens(connection: sa.Connection, vault: Vault) -> list[str]:
    tokens = [
        vault.token(field, text)
        for field in labels.encrypted_fields(connection)
        for text in placeholder_spellings(field)
    ]
    query = sa.select(attributes.c.token).where(attributes.c.token.in_(tokens)).distinct()
    return list(connection.scalars(query))


def delete(connection: sa.Connection, vault: Vault) -> None:
    """Delete them, and mark their sites as stale. The caller must hold `VaultLock.CHANGE`."""
    if not (tokens := stored_tokens(connection, vault)):
        return
    is_placeholder = attributes.c.token.in_(tokens)
    sites = sa.select(inverters.c.site_id).join(attributes).where(is_placeholder).distinct()
    for site_id in sorted(connection.scalars(sites)):
        catalog.mark_stale(connection, site_id)
    connection.execute(attributes.delete().where(is_placeholder))
    labels.refresh(connection, vault)
