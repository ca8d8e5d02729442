"""Add, change and remove sites and inverters. The caller must hold `VaultLock.CHANGE`."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from pvfleet.errors import InputError
from pvfleet.ingest.names import name_identity
from pvfleet.model.rows import Record
from pvfleet.store.db.tables import attributes, inverters, site_readings, sites
from pvfleet.store.fleet import catalog
from pvfleet.store.fleet.encrypted_columns import decrypt_column, with_encrypted
from pvfleet.store.fleet.name_tokens import NAME_TABLES, NameTokens
from pvfleet.vault.cipher import Vault
from pvfleet.vault.identifiers import new_key


class Registry:
    """Edits the registered fleet. It reads all rows once, and writes only those that change."""

    def __init__(self, connection: sa.Connection, vault: Vault) -> None:
        self._connection = connection
        self._vault = vault
        self._tokens = {
            table: NameTokens(connection, vault, field) for field, table in NAME_TABLES.items()
        }
        self._sites = dict(self._tokens[sites].rows)
        self._inverters: dict[int, dict[str, Record]] = {}
        self._keys = {site["key"] for site in self._sites.values()}
        for identity, row in self._tokens[inverters].rows:
            self._inverters.setdefault(row["site_id"], {})[identity] = row
            self._keys.add(row["key"])
        self._attributes: dict[int, dict[str, str]] = {}
        for row in catalog.all_rows(connection, attributes):
            text = decrypt_column(vault, attributes.c.sealed_value, row)
            self._attributes.setdefault(row["inverter_id"], {})[row["field"]] = text

    def site(self, name: str) -> Record | None:
        return self._sites.get(name_identity(name))

    def inverter(self, site: Record, name: str) -> Record | None:
        return self._inverters.get(site["id"], {}).get(name_identity(name))

    def inverters(self, site: Record) -> list[Record]:
        return list(self._inverters.get(site["id"], {}).values())

    def attributes(self, inverter: Record) -> Mapping[str, str]:
        return self._attributes.get(inverter["id"], {})

    def is_key(self, text: str) -> bool:
        return text in self._keys

    def has_readings(self, site: Record) -> bool:
        weather = sa.exists().where(site_readings.c.site_id == site["id"])
        power = any(inverter["last_reading_at"] for inverter in self.inverters(site))
        return power or bool(self._connection.scalar(sa.select(weather)))

    def add_site(self, name: str) -> Record:
        return self._add(sites, name, {})

    def add_inverter(self, site: Record, name: str) -> Record:
        return self._add(inverters, name, {"site_id": site["id"]})

    def update_site(self, site: Record, values: Mapping[str, Any]) -> bool:
        """Store the values. Like the other updates, this returns whether anything changed."""
        return self._update(sites, site, values)

    def update_inverter(self, inverter: Record, values: Mapping[str, Any]) -> bool:
        return self._update(inverters, inverter, values)

    def update_attributes(self, inverter: Record, values: Mapping[str, str]) -> bool:
        old = self.attributes(inverter)
        if values == old:
            return False
        if old:
            of_inverter = attributes.c.inverter_id == inverter["id"]
            self._connection.execute(attributes.delete().where(of_inverter))
        rows = []
        for field, text in values.items():
            token = self._vault.token(field, text)
            row = {"inverter_id": inverter["id"], "field": field, "token": token}
            rows.append(with_encrypted(self._vault, attributes.c.sealed_value, row, text))
        if rows:
            self._connection.execute(attributes.insert(), rows)
        return True

    def _add(self, table: sa.Table, name: str, row: Record) -> Record:
        key = new_key(self._keys)
        self._keys.add(key)
        values = row | _name_columns(self._vault, table, key, name, self._tokens[table].claim(name))
        result = self._connection.execute(table.insert().returning(table), values)
        return dict(result.mappings().one())

    def _update(self, table: sa.Table, row: Record, values: Mapping[str, Any]) -> bool:
        if all(row[name] == value for name, value in values.items()):
            return False
        self._connection.execute(table.update().where(table.c.id == row["id"]), dict(values))
        return True


def rename(connection: sa.Connection, vault: Vault, target: catalog.RowIds, name: str) -> None:
    table, row_id = _row_of(target)
    field = "site" if table is sites else "inverter"
    tokens = NameTokens(connection, vault, field)
    [own] = (row for _, row in tokens.rows if row["id"] == row_id)
    namesakes = [row for identity, row in tokens.rows if identity == name_identity(name)]
    if any(row is not own and row.get("site_id") == own.get("site_id") for row in namesakes):
        raise InputError(f"Another {field} is already named {name!r}.")
    token = own["name_token"] if own in namesakes else tokens.claim(name)
    columns = _name_columns(vault, table, own["key"], name, token)
    connection.execute(table.update().where(table.c.id == row_id), columns)


def remove(connection: sa.Connection, target: catalog.RowIds) -> None:
    """Delete the site or inverter, with its readings and results."""
    table, row_id = _row_of(target)
    connection.execute(table.delete().where(table.c.id == row_id))


def _row_of(target: catalog.RowIds) -> tuple[sa.Table, int]:
    return (inverters, target.inverter_id) if target.inverter_id else (sites, target.site_id)


def _name_columns(vault: Vault, table: sa.Table, key: str, name: str, token: str) -> Record:
    row = {"key": key, "name_token": token}
    return with_encrypted(vault, table.c.sealed_name, row, name)
