import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def field_data():
    """The folder of published plant data, which is not part of the repository."""
    folder = Path(os.environ.get("PVFLEET_FIELD_DATA", CHECKOUT / "../shared/data")).resolve()
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"no field data at {folder}; set PVFLEET_FIELD_DATA")
    return folder
