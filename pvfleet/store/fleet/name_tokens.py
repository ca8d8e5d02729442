"""The tokens of sites' and inverters' names.

A token ignores all spaces, and so `INV 1 11` and `INV 11 1` would share one. The first of them to
be registered keeps it, and any other gets a token in which the spaces between digits count.
"""

from collections import defaultdict

import sqlalchemy as sa

from pvfleet.ingest.names import name_identity
from pvfleet.store.db.tables import inverters, sites
from pvfleet.store.fleet.catalog import all_rows
from pvfleet.store.fleet.encrypted_columns import decrypt_column
from pvfleet.vault.cipher import Vault

NAME_TABLES = {"site": sites, "inverter": inverters}


class NameTokens:
    """Which names hold which tokens, among all sites or among all inverters."""

    def __init__(self, connection: sa.Connection, vault: Vault, field: str) -> None:
        self._vault, self._field = vault, field
        table = NAME_TABLES[field]
        #: Each row, with the identity of its name.
        self.rows = [
            (name_identity(decrypt_column(vault, table.c.sealed_name, row)), row)
            for row in all_rows(connection, table)
        ]
        self._holders: defaultdict[str, set[str]] = defaultdict(set)
        for identity, row in self.rows:
            self._holders[row["name_token"]].add(identity)

    def token(self, name: str) -> str:
        """Return the token that this name has, or else the one that it would be given."""
        identity, (usual, spaced) = name_identity(name), self._candidates(name)
        if identity in self._holders[spaced]:
            return spaced
        return usual if identity in self._holders[usual] or not self._holders[usual] else spaced

    def claim(self, name: str) -> str:
        """Return a token that no other name holds, and keep it for this one."""
        identity, token = name_identity(name), self.token(name)
        if self._holders[token] - {identity}:  # Schema 0001 let names at two sites share one.
            token = self._candidates(name)[1]
        self._holders[token].add(identity)
        return token

    def _candidates(self, name: str) -> tuple[str, str]:
        spaced = self._vault.exact_token(f"spaced {self._field}", name_identity(name))
        return self._vault.token(self._field, name), spaced
