"""Taking one load back."""

from dataclasses import dataclass

from pvfleet.errors import InputError
from pvfleet.messages import format_count
from pvfleet.service.workspace import Workspace
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog
from pvfleet.store.fleet.encrypted_columns import VaultLock
from pvfleet.store.readings import load_log, mappings, undo
from pvfleet.store.readings.file_log import Outcome
from pvfleet.store.readings.load_log import Load, LoadDetails
from pvfleet.vault.cipher import Vault

_LATER_LOADS_NAMED = 10


@dataclass(frozen=True)
class UndoCounts:
    #: Values that the load had added.
    values_deleted: int
    #: Values that it had replaced or erased.
    values_restored: int


def describe_undo(workspace: Workspace, load_id: int, *, anonymous: bool) -> str:
    """Say what undoing the load would take back. Raises InputError if it cannot be undone."""
    with workspace.with_vault(VaultLock.READ) as (transaction, vault):
        load = _undoable(transaction, vault, load_id)
    file = f" of {load.details.file}" if load.details and not anonymous else ""
    return (
        f"load {load.id}{file} in {workspace.description}, which added "
        f"{format_count(load.values_added or 0, 'value')}, replaced {load.values_replaced:,} and "
        f"erased {load.values_erased:,}"
    )


def undo_load(workspace: Workspace, load_id: int) -> UndoCounts:
    """Make the readings what they would be had the file never been loaded."""
    # The CHANGE lock keeps any other load from being stored meanwhile.
    with workspace.with_vault(VaultLock.CHANGE) as (transaction, vault):
        load = _undoable(transaction, vault, load_id)
        writes = undo.take_back(transaction, load.id)
        for site_id in {write.target.site_id for write in writes if write.difference.days.size}:
            catalog.mark_stale(transaction, site_id)
        if load.details:
            _restore_mappings(transaction, vault, load.details)
        load_log.mark_undone(transaction, load)
    return UndoCounts(
        values_deleted=sum(write.difference.erased for write in writes),
        values_restored=sum(write.difference.added + write.difference.replaced for write in writes),
    )


def _undoable(transaction: Transaction, vault: Vault, load_id: int) -> Load:
    load = load_log.find(transaction, vault, load_id)
    if load is None:
        raise InputError(f"There is no load {load_id}. `pvfleet loads` lists them.")
    if load.status is Outcome.UNDONE:
        raise InputError(f"Load {load_id} is undone already. To have it back, ingest its file.")
    if load.values_added is not None and load.first_reading_at is None:
        raise InputError(f"Load {load_id} stored nothing, so there is nothing to undo.")
    days = undo.kept_days(transaction)
    if not load.can_be_undone or (load_log.now(transaction) - load.loaded_at).days >= days:
        raise InputError(
            f"Load {load_id} can no longer be undone: what it replaced is kept for "
            f"{format_count(days, 'day')} (the setting undo_days), and not for loads from before "
            "pvfleet had `undo`. Use `pvfleet ingest --replace` or `pvfleet remove --from --to`."
        )
    if later := undo.later_loads(transaction, load.id):
        named = ", ".join(f"load {number}" for number in later[:_LATER_LOADS_NAMED])
        more = f" and {n:,} more" if (n := len(later[_LATER_LOADS_NAMED:])) else ""
        raise InputError(
            f"Load {load_id} cannot be undone while a later one covers the same inverters and "
            f"times: {named}{more}. Undo the later ones first, in that order, or correct the "
            "values with `pvfleet ingest --replace`."
        )
    return load


def _restore_mappings(transaction: Transaction, vault: Vault, details: LoadDetails) -> None:
    """Forget the mapping that the load saved, which may be what made it wrong."""
    saved = mappings.by_site(transaction, vault)
    for site_key, header_digest, before, after in details.mappings:
        if saved.get(site_key, {}).get(header_digest) == after:
            site_id = catalog.find_ids(transaction, site_key, None).site_id
            mappings.swap(transaction, vault, site_id, header_digest, before)
