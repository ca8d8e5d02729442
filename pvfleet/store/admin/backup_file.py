"""Read what a backup file holds, without a database."""

import json
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from pvfleet.errors import InputError, PvfleetError
from pvfleet.store.db import migrate

FORMAT = 1
MANIFEST = "manifest.json"
# Published, in PostgreSQL's manual of COPY: a signature, flags and an empty header extension.
_COPY_HEADER_BYTES = 19


@dataclass(frozen=True)
class BackupContents:
    made_on: date
    sites: int
    inverters: int
    #: The vault's keys, encrypted by the master key. None if the fleet had no vault yet.
    wrapped_keys: bytes | None


def read_manifest(path: Path) -> dict[str, Any]:
    try:
        with ZipFile(path) as archive:
            manifest: dict[str, Any] = json.loads(archive.read(MANIFEST))
        version = manifest["pvfleet_backup"]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (BadZipFile, KeyError, TypeError, ValueError, zlib.error):
        raise InputError(f"{path} is not a whole backup from `pvfleet db backup`.") from None
    if version != FORMAT:
        raise InputError(f"{path} is from a newer pvfleet. Upgrade pvfleet.")
    migrate.check_known(manifest["revision"], str(path))
    return manifest


def is_backup(path: Path) -> bool:
    try:
        read_manifest(path)
    except PvfleetError:
        return False
    return True


def read_contents(path: Path) -> BackupContents:
    columns = read_manifest(path)["tables"]
    with open_archive(path) as archive:
        sites, inverters, vault = (
            list(_rows(archive.read(f"{table}.copy"))) for table in ("sites", "inverters", "vault")
        )
        return BackupContents(
            made_on=date(*archive.getinfo(MANIFEST).date_time[:3]),
            sites=len(sites),
            inverters=len(inverters),
            wrapped_keys=vault[0][columns["vault"].index("wrapped_keys")] if vault else None,
        )


@contextmanager
def open_archive(path: Path) -> Iterator[ZipFile]:
    """Open a backup, and raise InputError if a part that the block reads is damaged."""
    try:
        with ZipFile(path) as archive:
            yield archive
    except (BadZipFile, EOFError, KeyError, struct.error, zlib.error):
        raise InputError(f"{path} is damaged. Nothing was restored.") from None


def _rows(data: bytes) -> Iterator[list[bytes]]:
    """Split binary COPY data into rows of raw fields. A NULL is empty."""
    at = _COPY_HEADER_BYTES
    while (fields := struct.unpack_from("!h", data, at)[0]) != -1:
        at += 2
        row = []
        for _ in range(fields):
            size = max(struct.unpack_from("!i", data, at)[0], 0)
            row.append(data[at + 4 : at + 4 + size])
            at += 4 + size
        yield row
