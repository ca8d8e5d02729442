import threading

import pytest

from pvfleet.service.computing.recompute import Workers
from pvfleet.service.nightly.job import NightlyJob
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.nightly.steps import NightlyOptions
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings


@pytest.fixture
def workspace(registered):
    with open_workspace(Settings()) as workspace:
        yield workspace


@pytest.fixture
def schedule():
    """Fires so seldom that no test runs across it by chance."""
    return Schedule("0 2 29 2 *", "UTC")


@pytest.fixture
def stop():
    return threading.Event()


@pytest.fixture
def new_job(workspace, schedule, stop):
    def build(schedule=schedule, **options):
        options = NightlyOptions(workers=Workers(count=1), settle_seconds=0, **options)
        return NightlyJob(workspace, schedule, options, stop)

    return build
