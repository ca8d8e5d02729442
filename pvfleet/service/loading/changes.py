"""Recording work on an array: an extension, a new inverter or a repair."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from pvfleet.errors import InputError
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.rows import Record
from pvfleet.service.loading.corrections import CorrectionTarget, correction
from pvfleet.service.workspace import Workspace
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog, equipment_changes
from pvfleet.system import System
from pvfleet.vault.cipher import Vault

# Chosen: no extension changes a capacity this many times over, whereas W for kW does.
_IMPLAUSIBLE_RATIO = 100


def record_change(
    workspace: Workspace, target: CorrectionTarget, change: EquipmentChange, reason: str
) -> EquipmentChange | None:
    """Record the change. Returns the one of the same day that it replaces, if any."""
    if not reason.strip():
        raise InputError("The reason is blank. Say what work was done.")
    capacities = {name: kw for name, kw in vars(change).items() if name != "on" and kw is not None}
    System(**capacities)  # Raises InputError for a capacity out of range.
    with _changing(workspace, target) as (transaction, vault, inverter):
        for name, kw in capacities.items():
            old_kw = (
                inverter[name] or inverter["dc_capacity_kw"] or inverter["ac_capacity_kw"] or kw
            )
            if max(kw / old_kw, old_kw / kw) >= _IMPLAUSIBLE_RATIO:
                raise InputError(
                    f"{name} is {kw:g}, but {old_kw:g} kW is registered. Give the new total in kW, "
                    "or correct the sheet."
                )
        replaced = equipment_changes.remove(transaction, inverter["id"], change.on)
        equipment_changes.add(transaction, vault, inverter["id"], change, reason)
    return replaced


def undo_change(workspace: Workspace, target: CorrectionTarget, day: date) -> EquipmentChange:
    """Delete that day's change, and return it."""
    with _changing(workspace, target) as (transaction, _, inverter):
        if removed := equipment_changes.remove(transaction, inverter["id"], day):
            return removed
        raise InputError(
            f"There is no change on {day} for {target.description}. `pvfleet status` lists them."
        )


def describe_change(change: EquipmentChange) -> str:
    capacities = (("DC", change.dc_capacity_kw), ("AC", change.ac_capacity_kw))
    new = " and ".join(f"{kw:g} kW {side}" for side, kw in capacities if kw is not None)
    return f"{new} from {change.on}" if new else f"work on {change.on}"


@contextmanager
def _changing(
    workspace: Workspace, target: CorrectionTarget
) -> Iterator[tuple[Transaction, Vault, Record]]:
    with correction(workspace, target) as (transaction, vault, ids):
        [inverter] = (
            row
            for row in catalog.inverter_rows(transaction, ids.site_id)
            if row["id"] == ids.inverter_id
        )
        yield transaction, vault, inverter
        catalog.mark_stale(transaction, ids.site_id)
