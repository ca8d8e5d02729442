"""Loading what is new in a watched folder. Its files are only ever read."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import replace
from pathlib import Path
from time import sleep, time

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.tables.discovery import InputFile, find_files
from pvfleet.service.loading.file_results import FileResult
from pvfleet.service.loading.files import load_files, read_registry, tidy_logs, version_of
from pvfleet.service.workspace import Workspace
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet.encrypted_columns import VaultLock
from pvfleet.store.readings import file_log
from pvfleet.store.readings.file_log import FileEntry, FileVersion, Outcome
from pvfleet.vault.cipher import Vault


def load_inbox(
    workspace: Workspace,
    folder: Path,
    *,
    settle_seconds: float,
    workers: int | None = None,
    wait: Callable[[float], object] = sleep,
) -> Iterator[FileResult]:
    """Load the files that have something new to give, oldest first, so the newest values win."""
    if not folder.is_dir():
        raise InputError("The inbox is not a folder, or is not mounted.")
    folder = folder.absolute()
    seen = {file: version_of(file) for file in find_files([folder], allow_empty=True)}
    with workspace.with_vault(VaultLock.LOAD) as (transaction, vault):
        sites, token = read_registry(transaction, vault)
        entries = _entries(transaction, vault, folder, seen)
    keys = {site.key for site in sites} | {each.key for site in sites for each in site.inverters}
    due = {file: seen[file] for file in seen if _is_due(entries.get(file), token, keys)}
    if settled := _settled_files(due, settle_seconds, wait):
        results = load_files(workspace, settled, ReadOptions(), from_inbox=True, workers=workers)
        for file, result in zip(settled, results, strict=True):
            still_refused = file in entries and entries[file].outcome is Outcome.REFUSED
            if result.load_id or still_refused:
                yield result
    else:
        tidy_logs(workspace)


def _entries(
    transaction: Transaction, vault: Vault, folder: Path, seen: Mapping[InputFile, FileVersion]
) -> dict[InputFile, FileEntry]:
    """Find the entries of the unchanged files. If the inbox has moved, they move with it."""
    by_version: dict[object, dict[str, FileEntry]] = defaultdict(dict)
    for entry in file_log.entries(transaction, vault):
        by_version[Path(entry.path).name, entry.member, entry.version][entry.path] = entry
    found = {}
    for file, version in seen.items():
        by_path = by_version[file.path.name, file.member, version]
        ending = f"/{file.path.relative_to(folder)}"
        moved = (
            entry
            for path, entry in by_path.items()
            if path.endswith(ending) and not Path(path).is_relative_to(folder)
            if not os.access(path, os.F_OK)
        )
        if known := by_path.get(str(file.path)):
            found[file] = known
        elif old := next(moved, None):
            found[file] = replace(old, path=str(file.path), is_missing=False)
            file_log.move(transaction, vault, old, found[file])
    return found


def _is_due(entry: FileEntry | None, registry_token: str, registered_keys: Set[str]) -> bool:
    # New metadata, a mapping, an upgrade or the end of a passing fault may let a refused file load.
    if entry is None or entry.outcome is Outcome.REFUSED:
        return True
    if entry.outcome is Outcome.UNDONE or entry.registry_token == registry_token:
        return False
    lost_an_owner = not registered_keys >= set(entry.source_keys or ())
    return entry.outcome is Outcome.MISMATCHED or lost_an_owner


def _settled_files(
    files: dict[InputFile, FileVersion], seconds: float, wait: Callable[[float], object]
) -> list[InputFile]:
    """Wait until the newest file is `seconds` old, then return the unchanged ones, oldest first."""
    newest_ns = max((version.modified_ns for version in files.values()), default=0)
    wait(min(max(newest_ns / 1e9 + seconds - time(), 0), seconds))
    quiet = [file for file, before in files.items() if version_of(file) == before]
    return sorted(quiet, key=lambda file: files[file].modified_ns)
