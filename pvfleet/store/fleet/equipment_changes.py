"""Store the dated work on each array: an extension, a new inverter or a repair."""

from collections import defaultdict
from datetime import date

import sqlalchemy as sa

from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.rows import Record
from pvfleet.store.db.tables import equipment_changes, inverters, sites
from pvfleet.store.fleet.encrypted_columns import decrypt_column, with_encrypted
from pvfleet.vault.cipher import Vault

_REASON = equipment_changes.c.sealed_reason


def add(
    connection: sa.Connection, vault: Vault, inverter_id: int, change: EquipmentChange, reason: str
) -> None:
    row = {
        "inverter_id": inverter_id,
        "day": change.on,
        "dc_capacity_kw": change.dc_capacity_kw,
        "ac_capacity_kw": change.ac_capacity_kw,
    }
    connection.execute(equipment_changes.insert(), with_encrypted(vault, _REASON, row, reason))


def remove(connection: sa.Connection, inverter_id: int, day: date) -> EquipmentChange | None:
    """Delete that day's change, and return it if there was one."""
    delete = equipment_changes.delete().filter_by(inverter_id=inverter_id, day=day)
    row = connection.execute(delete.returning(equipment_changes)).first()
    return EquipmentChange(day, row.dc_capacity_kw, row.ac_capacity_kw) if row else None


def of_site(connection: sa.Connection, site_id: int) -> dict[int, list[EquipmentChange]]:
    """Return each inverter's changes in order of date, by its ID."""
    query = equipment_changes.select().join(inverters).where(inverters.c.site_id == site_id)
    found = defaultdict(list)
    for row in connection.execute(query.order_by(equipment_changes.c.day)):
        found[row.inverter_id].append(
            EquipmentChange(row.day, row.dc_capacity_kw, row.ac_capacity_kw)
        )
    return found


def list_changes(connection: sa.Connection, vault: Vault | None) -> list[Record]:
    keys = sites.c.key.label("site_key"), inverters.c.key.label("inverter_key")
    query = sa.select(equipment_changes, *keys).select_from(
        equipment_changes.join(inverters).join(sites)
    )
    return [
        {
            **row,
            "change": EquipmentChange(row["day"], row["dc_capacity_kw"], row["ac_capacity_kw"]),
            "reason": decrypt_column(vault, _REASON, row) if vault else None,
        }
        for row in connection.execute(query.order_by(*equipment_changes.primary_key)).mappings()
    ]
