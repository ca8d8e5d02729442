"""Storing one file in one transaction: its readings, its place in the history, and its state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from pvfleet.ingest.results import FileReadings
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.model.readings import Days
from pvfleet.service.loading.merging import FilePart, Merged, merge, overwrite_notes, parts_of
from pvfleet.service.loading.merging_totals import merge_totals
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog
from pvfleet.store.readings import file_log, load_log, mappings, readings, slot_ranges, undo
from pvfleet.store.readings.file_log import FileEntry, FileVersion, Outcome
from pvfleet.store.readings.load_log import Load, LoadDetails
from pvfleet.vault.cipher import Vault


@dataclass(frozen=True)
class ReadFile:
    """A file as it was read. If it is refused, it has a problem and no content."""

    file: InputFile
    version: FileVersion
    content: FileReadings | None
    problem: str | None = None
    #: Whether the problem is a failure that may pass, and not a verdict on the contents.
    has_failed: bool = False

    @property
    def outcome(self) -> Outcome:
        if self.content is None:
            return Outcome.REFUSED
        return Outcome.MISMATCHED if self.problem else Outcome.LOADED

    @property
    def path(self) -> str:
        return str(self.file.path.absolute())


@dataclass(frozen=True, kw_only=True)
class LoadBatch:
    """What holds for all the files of one `ingest`, or of one pass through the inbox."""

    started_at: datetime
    registry_token: str
    from_inbox: bool
    erase_blanks: bool
    #: A mapping to remember for the files' sites.
    mapping_toml: str | None


def store_file(
    transaction: Transaction, vault: Vault, read: ReadFile, batch: LoadBatch
) -> Load | None:
    """Store the file. Returns None if the inbox has tried it again, and nothing came of that."""
    parts = parts_of(read.content, erase_blanks=batch.erase_blanks) if read.content else []
    targets = {p.key: catalog.find_ids(transaction, p.site_key, p.inverter_key) for p in parts}
    # Locked before the load gets its ID, so that IDs give the order in which values were written.
    catalog.lock_sites(transaction, {target.site_id for target in targets.values()})
    token, now = file_log.path_token(vault, read.path, read.file.member), load_log.now(transaction)
    last = file_log.find(transaction, vault, token)
    earlier = last if last and last.version == read.version else None
    retried = earlier if batch.from_inbox else None
    if retried:
        parts = _still_to_load(transaction, retried, parts)
    entry = _next_entry(read, earlier, parts, now, batch)
    file_log.record(transaction, vault, entry)
    if retried and not parts and entry.problem == retried.problem:
        return None

    load = Load(
        path_token=token,
        loaded_at=now,
        status=read.outcome,
        from_inbox=batch.from_inbox,
        details=(details := LoadDetails(file=str(read.file), problem=read.problem)),
    )
    if not (parts and read.content):
        return replace(load, id=load_log.record(transaction, vault, load))

    merged = []
    for part in parts:
        target, kept = targets[part.key], slot_ranges.NONE
        if retried:
            since = retried.read_at
            kept = undo.covered_between(transaction, target, part.period, since, batch.started_at)
        store = merge_totals if part.period else merge
        merged.append(store(transaction, target, part, erase_blanks=batch.erase_blanks, kept=kept))
    if read.content.sources:
        readings.add_slots(transaction, days_of(parts))
    for site_id in {m.write.target.site_id for m in merged if m.write.difference.days.size}:
        catalog.mark_stale(transaction, site_id)

    has_changed = batch.from_inbox and last and not earlier
    known_until = load_log.last_reading_from(transaction, token) if has_changed else None
    notes = [*overwrite_notes(merged, known_until.date() if known_until else None)]
    details = replace(details, notes=[*read.content.notes, *notes])
    if toml := batch.mapping_toml:
        digest = read.content.header_digest
        for key, site_id in {p.site_key: targets[p.key].site_id for p in parts}.items():
            before = mappings.swap(transaction, vault, site_id, digest, toml)
            details.mappings.append((key, digest, before, toml))
    load = _with_counts(replace(load, details=details), parts, merged)
    load = replace(load, id=load_log.record(transaction, vault, load))
    undo.remember(transaction, load.id, [each.write for each in merged])
    return load


def days_of(parts: Sequence[FilePart]) -> Days:
    return np.unique(np.concatenate([part.days for part in parts]))


def _still_to_load(
    transaction: Transaction, entry: FileEntry, parts: list[FilePart]
) -> list[FilePart]:
    """Leave out what an unchanged file has given before, which may have been corrected since."""
    if entry.outcome is Outcome.UNDONE:
        return []
    done = set(entry.source_keys or ())
    # If all of the file had an owner, then what a removal left over goes to no older inverter.
    if entry.outcome is Outcome.LOADED or entry.source_keys is None:
        done |= catalog.registered_before(transaction, entry.read_at)
    return [part for part in parts if part.key not in done]


def _next_entry(
    read: ReadFile,
    earlier: FileEntry | None,
    parts: Sequence[FilePart],
    now: datetime,
    batch: LoadBatch,
) -> FileEntry:
    """Return the file's state once `parts` are stored. `earlier` is that of the same version."""
    keys = [part.key for part in parts]
    if earlier is None or (earlier.outcome is Outcome.UNDONE and parts):
        earlier = FileEntry(
            path=read.path,
            member=read.file.member,
            version=read.version,
            outcome=Outcome.REFUSED,
            read_at=now,
            source_keys=[],
        )
    tried = None if read.has_failed else batch.registry_token
    entry = replace(earlier, registry_token=tried, is_missing=False)
    if entry.source_keys is not None:
        entry = replace(entry, source_keys=sorted({*entry.source_keys, *keys}))
    # Data that lost its owner to a removal is no problem to report.
    if entry.outcome in (Outcome.LOADED, Outcome.UNDONE) and (batch.from_inbox or not parts):
        return entry
    if parts:
        return replace(entry, outcome=read.outcome, problem=read.problem)
    return replace(entry, problem=read.problem or entry.problem)


def _with_counts(load: Load, parts: Sequence[FilePart], merged: Sequence[Merged]) -> Load:
    differences = [each.write.difference for each in merged]
    return replace(
        load,
        site_keys=list(dict.fromkeys(part.site_key for part in parts)),
        inverter_keys=[part.inverter_key for part in parts if part.inverter_key],
        first_reading_at=min(each.first_at for each in merged),
        last_reading_at=max(each.last_at for each in merged),
        values_added=sum(difference.added for difference in differences),
        values_replaced=sum(difference.replaced for difference in differences),
        values_erased=sum(difference.erased for difference in differences),
        can_be_undone=True,
    )
