"""Store each site's saved mappings, encrypted, under the digest of a file's header."""

import json
from collections import defaultdict

import sqlalchemy as sa

from pvfleet.store.db.tables import mappings, sites
from pvfleet.store.fleet.encrypted_columns import decrypt_column, with_encrypted
from pvfleet.vault.cipher import Vault


def swap(
    connection: sa.Connection, vault: Vault, site_id: int, header_digest: str, toml: str | None
) -> str | None:
    """Save a mapping, or none, and return the one that it replaces."""
    # Store a keyed hash of the digest: the plain digest would confirm a guess at the header.
    key = {"site_id": site_id, "header_token": vault.exact_token("header", header_digest)}
    delete = mappings.delete().filter_by(**key).returning(mappings)
    old = connection.execute(delete).mappings().first()
    if toml is not None:
        text = json.dumps([header_digest, toml])
        connection.execute(
            mappings.insert(), with_encrypted(vault, mappings.c.sealed_mapping, key, text)
        )
    return json.loads(decrypt_column(vault, mappings.c.sealed_mapping, old))[1] if old else None


def by_site(connection: sa.Connection, vault: Vault) -> dict[str, dict[str, str]]:
    """Return the saved mappings as TOML text, by site key and then by header digest."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    query = sa.select(mappings, sites.c.key).join(sites).order_by(*mappings.primary_key)
    for row in connection.execute(query).mappings():
        header_digest, toml = json.loads(decrypt_column(vault, mappings.c.sealed_mapping, row))
        found[row["key"]][header_digest] = toml
    return found
