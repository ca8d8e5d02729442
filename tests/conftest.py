import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = [
    "tests.support.databases",
    "tests.support.fleets",
    "tests.support.commands",
    # Points both weather services at a stand-in on loopback, for every test.
    "tests.support.weather",
]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.register_profile("long", deadline=None, database=None, max_examples=1000)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).parents[1]
KEPT = ("PVFLEET_FIELD_DATA", "PVFLEET_TEST_URL", "PVFLEET_POSTGRES_BIN")


def pytest_configure():
    """No test may reach the developer's own database or key."""
    for name in list(os.environ):
        if name.startswith("PVFLEET_") and name not in KEPT:
            del os.environ[name]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("PVFLEET_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def require():
    """`require(found, what)` skips the test for want of something, except in CI, where it fails."""

    def check(found, what):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
        return found

    return check


@pytest.fixture(scope="session")
def field_data(require):
    """The folder of published plant data, which is not part of the repository."""
    folder = Path(os.environ.get("PVFLEET_FIELD_DATA", CHECKOUT / "../shared/data")).resolve()
    require(folder.is_dir(), "field data: set PVFLEET_FIELD_DATA")
    return folder
