"""Replacing a report in a folder that may also hold its owner's files.

A report is written aside and moved in when it is whole. Each of its files begins with a mark, and
only a file that has the mark is ever replaced or deleted.
"""

import fcntl
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pvfleet.errors import InputError

INDEX = "index.html"
_PAGES, _ASSETS = "inverters", "assets"
#: Pages are named by key, so a copy that someone saved under another name is left alone.
_PAGE_PATTERN = f"{_PAGES}/[a-z]{'[a-z0-9]' * 6}.html"
_DRAFT = ".pvfleet-draft"
_MARK = "Written by pvfleet report, which replaces this file."


def page_path(key: str) -> str:
    return f"{_PAGES}/{key}.html"


def asset_path(name: str) -> str:
    return f"{_ASSETS}/{name}"


@dataclass(frozen=True)
class Draft:
    """Where a report's files wait. Several threads may write to it."""

    folder: Path

    def write(self, path: str, text: str) -> None:
        with (self.folder / path).open("wb") as file:
            file.write(_first_line(path) + text.encode())
            # After a power cut, a file without its mark would block every later report.
            file.flush()
            os.fsync(file.fileno())


@contextmanager
def replacing_report(folder: Path, paths: Iterable[str]) -> Iterator[Draft]:
    """The block writes all these paths. If it fails, the earlier report stays as it was."""
    paths = list(paths)
    draft = folder / _DRAFT
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _alone_in(folder):
            _refuse_to_overwrite(folder, paths)
            # A run that was killed leaves its draft, which may hold names.
            shutil.rmtree(draft, ignore_errors=True)
            try:
                for part in (_PAGES, _ASSETS):
                    (draft / part).mkdir(parents=True)
                yield Draft(draft)
                _move_in(draft, folder, paths)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise InputError(f"Cannot write the report in {folder}: {error.strerror}.") from None


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another report is being written in {folder}. Try again when it is done."
            ) from None
        yield
    finally:
        os.close(descriptor)


def _refuse_to_overwrite(folder: Path, paths: Iterable[str]) -> None:
    for path in paths:
        if os.path.lexists(folder / path) and not _is_ours(folder / path):
            raise InputError(
                f"{folder / path} exists and is not from a report. Name another folder."
            )


def _move_in(draft: Path, folder: Path, paths: list[str]) -> None:
    for part in (_PAGES, _ASSETS):
        (folder / part).mkdir(exist_ok=True)
    # The index comes after the pages and before the deletions, so that no link of it is dead.
    for path in sorted(paths, key=lambda path: path == INDEX):
        (draft / path).replace(folder / path)
    for page in set(folder.glob(_PAGE_PATTERN)) - {folder / path for path in paths}:
        if _is_ours(page):
            page.unlink()


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    expected = _first_line(path.name)
    with path.open("rb") as file:
        return file.read(len(expected)) == expected


def _first_line(path: str) -> bytes:
    return (f"<!-- {_MARK} -->\n" if path.endswith(".html") else f"/* {_MARK} */\n").encode()
