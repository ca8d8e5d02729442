import pytest

from tests.support.alerts import PlantedFleet


@pytest.fixture
def plant(registered, url):
    """Northfield has inv-a and inv-b, and Southgate inv-c. All report, and none has a fault."""
    return PlantedFleet(registered, url)
