"""Finds the files to read in folders and zip archives."""

import stat
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePath, PurePosixPath

from pvfleet.errors import InputError

#: Mappings, and files that another program is still writing or holds a lock with.
_SKIPPED_ENDINGS = (".toml", ".tmp", ".temp", ".part", ".partial", ".crdownload", ".lock", "~")
_SKIPPED_NAMES = frozenset({"__macosx", "thumbs.db", "desktop.ini", "lost+found"})


@dataclass(frozen=True)
class InputFile:
    """A file on disk, or one member of a zip archive."""

    path: Path
    member: str | None = None
    #: Why this folder or link could not be followed. Reading it raises InputError with this.
    problem: str | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return str(self.path) if self.member is None else f"{self.path}/{self.member}"


def find_files(paths: Iterable[Path], *, allow_empty: bool = False) -> list[InputFile]:
    """List every file in these files, folder trees and zip archives, each path's by name.

    What cannot be followed is listed too, with its `problem`, unless it is the only path given.
    """
    paths = list(paths)
    found: list[InputFile] = []
    for path in paths:
        files = list(_walk(path, frozenset()))
        if not files and not allow_empty:
            raise InputError(f"{path} holds no files to read.")
        if len(paths) == 1 and files == [InputFile(path)] and files[0].problem:
            raise InputError(f"{path}: {files[0].problem}")
        found += files
    return list(dict.fromkeys(found))


def _walk(path: Path, above: frozenset[Path]) -> Iterator[InputFile]:
    """Yield the files at a path. `above` holds the folders walked so far, and none for a start."""
    try:
        mode = path.stat().st_mode
        entries = sorted(path.iterdir()) if stat.S_ISDIR(mode) else []
    except FileNotFoundError:
        if path.is_symlink():
            yield InputFile(path, problem="it is a link to nothing. Repair or delete it.")
        elif not above:
            raise InputError(f"{path} does not exist. Check the path.") from None
        return
    except OSError as error:
        yield InputFile(path, problem=f"it cannot be read: {error.strerror}.")
        return
    if stat.S_ISREG(mode):
        yield from _members(path)
    elif not stat.S_ISDIR(mode):
        yield from () if above else [InputFile(path)]  # A pipe is refused only if it was named.
    elif (real := path.resolve()) not in above:  # Or it is a link back up the tree.
        for entry in entries:
            if not _is_skipped(PurePath(entry.name)):
                yield from _walk(entry, above | {real})


def _is_skipped(path: PurePath) -> bool:
    return path.name.lower().endswith(_SKIPPED_ENDINGS) or any(
        part.startswith((".", "~")) or part.lower() in _SKIPPED_NAMES for part in path.parts
    )


def _members(path: Path) -> list[InputFile]:
    if path.suffix.lower() != ".zip":
        return [InputFile(path)]
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive_members(archive)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        names = []
    # A broken or empty archive is refused when it is read, and so stops no other file.
    return [InputFile(path, name) for name in names] or [InputFile(path)]


def archive_members(archive: zipfile.ZipFile) -> list[str]:
    """List the names of the files to read in an archive, in order."""
    names = {name for name in archive.namelist() if not name.endswith("/")}
    return sorted(name for name in names if not _is_skipped(PurePosixPath(name)))
