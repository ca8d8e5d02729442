import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.tables.discovery import find_files
from pvfleet.ingest.tables.formats import open_table

NOBODY = 65534


@pytest.fixture
def inbox():
    """A folder that any user may enter, unlike `tmp_path`, with two sound files."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        for file in (folder / "a.csv", folder / "z.csv"):
            file.write_text("Timestamp,AC_power\n2024-06-01 12:00,1\n")
            file.chmod(0o644)
        yield folder


@contextmanager
def bound_by_permissions():
    """Root reads everything, so it acts as another user meanwhile."""
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


def outcomes(*paths):
    with bound_by_permissions():
        files = find_files(paths)
    found = {}
    for file in files:
        try:
            found[file.path.name] = open_table(file, FileMapping()) and "read"
        except InputError as error:
            found[file.path.name] = str(error)
    return found


def test_what_cannot_be_read_is_refused_with_its_cause_and_stops_no_other_file(inbox):
    for name in ("locked", "lost+found"):
        (inbox / name).mkdir(mode=0)
    (inbox / "unsearchable").mkdir()
    (inbox / "unsearchable/inner.csv").touch()
    (inbox / "unsearchable").chmod(0o444)
    (inbox / "gone.csv").symlink_to("nowhere.csv")
    (inbox / "loop").symlink_to("loop")
    (inbox / "cut.zip").write_bytes(b"PK\x03\x04" + bytes(40))
    found = outcomes(inbox)
    causes = {
        "a.csv": "read",
        "cut.zip": "archive is damaged",
        "gone.csv": "link to nothing",
        "locked": "Permission denied",
        "loop": "symbolic links",
        "inner.csv": "Permission denied",
        "z.csv": "read",
    }
    assert list(found) == list(causes)
    assert [name for name in causes if causes[name] not in found[name]] == []
    assert found["a.csv"] == found["z.csv"] == "read"


def test_an_unreadable_path_stops_no_other_but_alone_is_an_error(inbox):
    (inbox / "locked").mkdir(mode=0)
    (inbox / "gone.csv").symlink_to("nowhere.csv")
    assert outcomes(inbox / "locked", inbox / "gone.csv", inbox / "z.csv")["z.csv"] == "read"
    with pytest.raises(InputError, match=r"locked: .*Permission denied"):
        outcomes(inbox / "locked")
