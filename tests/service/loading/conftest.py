from pathlib import Path

import pytest

from pvfleet.service.loading import inbox
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from tests.support.fleets import write


@pytest.fixture
def load(registered, tmp_path):
    """Loads rows of 1 June 2024, given as {"HH:MM": cells}, for inv-c unless options say so."""

    def ingest(rows, header="AC_power", **options):
        lines = [f"Timestamp,{header}", *(f"2024-06-01 {t}Z,{cells}" for t, cells in rows.items())]
        file = write(tmp_path / "part.csv", "\n".join(lines) + "\n")
        return registered.ingest(file, **options or {"inverter": "inv-c"})

    return ingest


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture
def scan(registered, folder):
    with open_workspace(Settings()) as workspace:
        yield lambda folder=folder, **options: {
            Path(result.file).name: result.outcome
            for result in inbox.load_inbox(workspace, folder, settle_seconds=0, **options)
        }
