"""Read the registered sites and inverters, lock them, and mark their results as stale."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from pvfleet.errors import InputError
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite
from pvfleet.model.rows import Record
from pvfleet.store.db.tables import attributes, inverters, sites
from pvfleet.store.fleet.encrypted_columns import decrypt_column
from pvfleet.system import System
from pvfleet.vault.cipher import Vault

#: The fields of `System` that are stored with the inverter; the rest are the site's.
INVERTER_FIELDS = tuple(field.name for field in fields(System) if field.name in inverters.c)
#: What a sheet stores in clear with the inverter. The analysis has no use for the price.
SHEET_FIELDS = (*INVERTER_FIELDS, "price_per_kwh")


@dataclass(frozen=True)
class RowIds:
    """The row IDs of one inverter, or of a whole site if `inverter_id` is None."""

    site_id: int
    inverter_id: int | None


def system_of(site: Record, inverter: Record | None = None) -> System:
    return System(
        timezone=site["timezone"] or "UTC",
        latitude=site["latitude"],
        longitude=site["longitude"],
        **({name: inverter[name] for name in INVERTER_FIELDS} if inverter else {}),
    )


def all_rows(connection: sa.Connection, table: sa.Table, *where: Any) -> list[Record]:
    query = table.select().where(*where).order_by(*table.primary_key)
    return [dict(row) for row in connection.execute(query).mappings()]


def load_fleet(connection: sa.Connection, vault: Vault | None) -> list[RegisteredSite]:
    """Read every site with its inverters. Without a vault, their keys serve as their names."""

    def name(table: sa.Table, row: Record) -> str:
        return decrypt_column(vault, table.c.sealed_name, row) if vault else str(row["key"])

    by_site = defaultdict(list)
    for row in all_rows(connection, inverters):
        by_site[row["site_id"]].append(row)
    return [
        RegisteredSite(
            key=site["key"],
            name=name(sites, site),
            location=system_of(site),
            inverters=tuple(
                RegisteredInverter(key=i["key"], name=name(inverters, i), system=system_of(site, i))
                for i in by_site[site["id"]]
            ),
        )
        for site in site_rows(connection)
    ]


def find_ids(connection: sa.Connection, site_key: str, inverter_key: str | None) -> RowIds:
    row = connection.execute(
        sa.select(sites.c.id, inverters.c.id)
        .outerjoin(inverters, inverters.c.key == inverter_key)
        .where(sites.c.key == site_key)
    ).first()
    if row is None or (inverter_key and row[1] is None):
        raise InputError("Its site or inverter was removed meanwhile. Register it again.")
    return RowIds(*row)


def site_row(connection: sa.Connection, site_id: int) -> Record | None:
    return next(iter(all_rows(connection, sites, sites.c.id == site_id)), None)


def inverter_rows(connection: sa.Connection, site_id: int) -> list[Record]:
    return all_rows(connection, inverters, inverters.c.site_id == site_id)


def site_rows(connection: sa.Connection) -> list[Record]:
    return all_rows(connection, sites)


def attribute_tokens(connection: sa.Connection) -> dict[int, dict[str, str]]:
    """Return the tokens of the encrypted metadata, by inverter ID and then by field."""
    tokens: dict[int, dict[str, str]] = defaultdict(dict)
    for row in all_rows(connection, attributes):
        tokens[row["inverter_id"]][row["field"]] = row["token"]
    return tokens


def registered_before(connection: sa.Connection, time: datetime) -> set[str]:
    """Return the keys of the inverters that were registered by then, and of their sites."""
    query = sa.select(inverters.c.key, sites.c.key).join(sites)
    rows = connection.execute(query.where(inverters.c.registered_at <= time))
    return {key for row in rows for key in row}


def lock_sites(connection: sa.Connection, site_ids: Iterable[int]) -> None:
    """Take the lock that changing these sites' readings requires. It does not block a recompute."""
    query = sa.select(sites.c.id).where(sites.c.id.in_(site_ids)).order_by(sites.c.id)
    connection.execute(query.with_for_update(key_share=True))


def mark_stale(connection: sa.Connection, site_id: int) -> None:
    connection.execute(
        sites.update().where(sites.c.id == site_id).values(revision=sites.c.revision + 1)
    )
