"""Keep the pages of evidence in a folder that may also hold other files.

A page begins with a marker that has its own file name. Only such files are ever replaced or
deleted, so a copy that someone saved under another name is left alone.
"""

import os
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path

from pvfleet.atomic_write import write_atomically
from pvfleet.errors import InputError

#: Chosen: enough of a name to know it by.
_NAME_CHARACTERS = 30


def page_name(key: str, *names: str) -> str:
    """Name an inverter's file by what any file system allows of `names`, and by its key."""
    plain = (unicodedata.normalize("NFKD", name).encode("ascii", "ignore") for name in names)
    words = re.findall("[a-z0-9]+", b" ".join(n[:_NAME_CHARACTERS] for n in plain).decode().lower())
    return "-".join([*words, key]) + ".html"


def replace_pages(folder: Path, pages: Iterable[tuple[str, str]], valid: Collection[str]) -> None:
    """Write each page under its name, and delete the earlier pages whose name is not `valid`.

    Raises InputError, before it writes anything, if another file has one of those names.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in (folder / name for name in valid):
            if os.path.lexists(path) and not _is_page(path):
                raise InputError(f"{path} exists and is not from pvfleet. Name another folder.")
        for path in list(folder.glob("*.html")):
            if path.name not in valid and _is_page(path):
                path.unlink(missing_ok=True)
        for name, text in pages:
            with write_atomically(folder / name, private=False) as file:
                file.write(_marker(name) + text.encode())
    except OSError as error:
        raise InputError(f"Cannot write the evidence in {folder}: {error.strerror}.") from None


def _is_page(path: Path) -> bool:
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return file.read(len(marker := _marker(path.name))) == marker


def _marker(name: str) -> bytes:
    return os.fsencode(f"<!-- Written by pvfleet warranty, which replaces {name}. -->\n")
