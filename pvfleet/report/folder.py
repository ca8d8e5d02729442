"""Replace a report in a folder that may also hold other files.

A report is written in a staging folder, and moved into place once it is complete. Each of its files
begins with a marker comment, and only files with that marker are ever replaced or deleted.
"""

import fcntl
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from pvfleet.errors import InputError

INDEX = "index.html"
_PAGES, _SITES, _ASSETS = _SUBFOLDERS = "inverters", "sites", "assets"
#: Pages are named by key, so a copy that someone saved under another name is left alone.
_PAGE_NAME = f"[a-z]{'[a-z0-9]' * 6}.html"
_STAGING = ".pvfleet-draft"
_MARKER = "Written by pvfleet report, which replaces this file."


def page_path(key: str) -> str:
    return f"{_PAGES}/{key}.html"


def site_path(key: str) -> str:
    return f"{_SITES}/{key}.html"


def asset_path(name: str) -> str:
    return f"{_ASSETS}/{name}"


@dataclass(frozen=True)
class StagingFolder:
    """Holds a report's files until all are written. Several threads may write to it."""

    folder: Path

    def write(self, path: str, text: str) -> None:
        with (self.folder / path).open("wb") as file:
            file.write(_first_line(path) + text.encode())
            # After a power cut, a file without its marker would block every later report.
            file.flush()
            os.fsync(file.fileno())


@contextmanager
def replacing_report(folder: Path, paths: Iterable[str]) -> Iterator[StagingFolder]:
    """Yield a folder in which to write all `paths`. If the block fails, the old report stays."""
    paths = list(paths)
    staging = folder / _STAGING
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as cleanup:
            descriptor = os.open(folder, os.O_RDONLY)
            cleanup.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another report is being written in {folder}. Try again when it is done."
                ) from None
            _refuse_to_overwrite(folder, paths)
            # A killed run leaves its staging folder behind, and that may hold names.
            shutil.rmtree(staging, ignore_errors=True)
            cleanup.callback(shutil.rmtree, staging, ignore_errors=True)
            for part in _SUBFOLDERS:
                (staging / part).mkdir(parents=True)
            yield StagingFolder(staging)
            _publish(staging, folder, paths)
    except OSError as error:
        raise InputError(f"Cannot write the report in {folder}: {error.strerror}.") from None


def _refuse_to_overwrite(folder: Path, paths: Iterable[str]) -> None:
    for path in paths:
        if os.path.lexists(folder / path) and not is_report_file(folder / path):
            raise InputError(
                f"{folder / path} exists and is not from a report. Name another folder."
            )


def _publish(staging: Path, folder: Path, paths: list[str]) -> None:
    for part in _SUBFOLDERS:
        (folder / part).mkdir(exist_ok=True)
    # Move the index after the pages and before the deletions, so that its links always work.
    for path in sorted(paths, key=lambda path: path == INDEX):
        (staging / path).replace(folder / path)
    pages = {page for part in (_PAGES, _SITES) for page in (folder / part).glob(_PAGE_NAME)}
    for page in pages - {folder / path for path in paths}:
        if is_report_file(page):
            page.unlink()


def is_report_file(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    expected = _first_line(path.name)
    with path.open("rb") as file:
        return file.read(len(expected)) == expected


def _first_line(path: str) -> bytes:
    return (f"<!-- {_MARKER} -->\n" if path.endswith(".html") else f"/* {_MARKER} */\n").encode()
