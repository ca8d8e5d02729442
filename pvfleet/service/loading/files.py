"""Loading files of readings: several are read in parallel, and each is stored in turn."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from pvfleet.errors import DatabaseError, InputError, VaultError
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.names import find_inverter, find_site
from pvfleet.ingest.readings.pipeline import read_readings
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.model.failure import Failure
from pvfleet.model.fleet import RegisteredSite
from pvfleet.service.loading.file_results import FileResult
from pvfleet.service.loading.merging import parts_of
from pvfleet.service.loading.storing import LoadBatch, ReadFile, days_of, store_file
from pvfleet.service.logs import describe_failure, log_sentence
from pvfleet.service.processes import available_cores, map_in_threads
from pvfleet.service.workspace import Workspace
from pvfleet.store.db import maintenance
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog
from pvfleet.store.fleet.encrypted_columns import VaultLock
from pvfleet.store.readings import file_log, load_log, mappings, undo
from pvfleet.store.readings.file_log import FileVersion, Outcome
from pvfleet.store.readings.load_log import Load
from pvfleet.system import time_zone
from pvfleet.vault.cipher import Vault


def load_files(
    workspace: Workspace,
    files: Sequence[InputFile],
    options: ReadOptions,
    *,
    dry_run: bool = False,
    erase_blanks: bool = False,
    from_inbox: bool = False,
    workers: int | None = None,
) -> Iterator[FileResult]:
    """Load the files and yield their results in order.

    Each file is one transaction, and one that fails stops no other. With `from_inbox`, a file that
    has not changed gives only what it has not given before.
    """
    with workspace.with_vault(VaultLock.READ) as (transaction, vault):
        sites, token = read_registry(transaction, vault)
        batch = LoadBatch(
            started_at=load_log.now(transaction),
            registry_token=token,
            from_inbox=from_inbox,
            erase_blanks=erase_blanks,
            mapping_toml=options.mapping.toml if options.mapping else None,
        )
    _check_options(sites, options)
    # Threads suffice, since Arrow and NumPy release the GIL.
    read = partial(_read, sites=sites, options=options)
    for file in map_in_threads(read, files, workers or available_cores()):
        yield _result(file, None) if dry_run else _result(*_store_or_refuse(workspace, file, batch))
    if not dry_run:
        tidy_logs(workspace)
        maintenance.refresh_statistics(workspace.database)


def read_registry(transaction: Transaction, vault: Vault) -> tuple[list[RegisteredSite], str]:
    """Return all that a file is matched against, and a hash that changes with it."""
    saved = mappings.by_site(transaction, vault)
    fleet = catalog.load_fleet(transaction, vault)
    sites = [replace(site, mappings=saved.get(site.key, {})) for site in fleet]
    return sites, vault.exact_token("registry", repr(sites))


def tidy_logs(workspace: Workspace) -> None:
    """Stop reporting the problems of deleted files, and delete what undo no longer needs."""
    with workspace.with_vault(VaultLock.LOAD) as (transaction, vault):
        undo.expire(transaction)
        for outcome in (Outcome.REFUSED, Outcome.MISMATCHED):
            for entry in file_log.problems(transaction, vault, outcome):
                path = Path(entry.path)
                # If the folder is missing too, it may be on another host or an unmounted disk.
                with suppress(OSError):
                    if path.parent.is_dir() and not path.exists():
                        file_log.mark_missing(transaction, vault, entry)


def version_of(file: InputFile) -> FileVersion:
    try:
        status = file.path.stat()
    except OSError:
        return FileVersion(0, 0)  # Reading it will give the cause.
    return FileVersion(status.st_mtime_ns, status.st_size)


def _check_options(sites: Sequence[RegisteredSite], options: ReadOptions) -> None:
    """Raise InputError for a mistake that would otherwise get every file refused."""
    if not sites:
        raise InputError("No inverter is registered yet. Run `pvfleet register METADATA` first.")
    if options.inverter:
        find_inverter(sites, options.inverter, options.site)
    elif options.site:
        find_site(sites, options.site)
    if options.timezone:
        time_zone(options.timezone)


def _read(file: InputFile, sites: Sequence[RegisteredSite], options: ReadOptions) -> ReadFile:
    # Taken first: a file that grows while it is read then counts as changed.
    version = version_of(file)
    try:
        content = read_readings(file, sites, options)
    except InputError as error:
        return ReadFile(file, version, None, str(error))
    except Exception as error:  # noqa: BLE001 - one file must stop no other
        return _failed(file, version, error)
    problem = (
        f"{file}: no registered inverter fits {', '.join(content.unmatched)}. Register it or "
        "name its inverter in a mapping, then load the file again."
    )
    return ReadFile(file, version, content, problem if content.unmatched else None)


def _store_or_refuse(
    workspace: Workspace, read: ReadFile, batch: LoadBatch
) -> tuple[ReadFile, Load | None]:
    """Store the file, or else its refusal. Raises only if the database cannot take even that."""
    try:
        try:
            return read, _store(workspace, read, batch)
        except DatabaseError:  # A restart or a deadlock passes at once.
            return read, _store(workspace, read, batch)
    except VaultError:
        raise
    except Exception as error:  # noqa: BLE001 - one file must stop no other
        refused = _failed(read.file, read.version, error)
    return refused, _store(workspace, refused, batch)


def _store(workspace: Workspace, read: ReadFile, batch: LoadBatch) -> Load | None:
    with workspace.with_vault(VaultLock.LOAD) as (transaction, vault):
        return store_file(transaction, vault, read, batch)


def _failed(file: InputFile, version: FileVersion, error: Exception) -> ReadFile:
    """Log a failure for which the file's contents may not be to blame, and refuse the file."""
    failure = Failure.of(error)
    sentence = f"Loading a file failed: {failure.with_traceback()}."
    log_sentence("file_failed", logging.ERROR, sentence, **describe_failure(failure))
    if isinstance(error, InputError | DatabaseError):
        cause = str(error)
    elif isinstance(error, MemoryError):
        cause = "there was not enough memory to load it. Try again, or split the file."
    else:
        cause = f"loading it hit a fault in pvfleet ({error!r}). Please report this."
    return ReadFile(file, version, None, f"{file}: {cause}", has_failed=True)


def _result(read: ReadFile, load: Load | None) -> FileResult:
    result = FileResult(
        file=str(read.file),
        outcome=read.outcome,
        problem=read.problem,
        load_id=load.id if load else None,
    )
    if read.content is None:
        return result
    days = days_of(parts_of(read.content, erase_blanks=False))
    return replace(
        result,
        rows=read.content.rows,
        first_day=days[0].item(),
        last_day=days[-1].item(),
        values_changed=load.values_changed if load else None,
        columns=read.content.columns,
        notes=tuple(load.details.notes) if load and load.details else read.content.notes,
        mapping_toml=read.content.mapping_toml,
    )
