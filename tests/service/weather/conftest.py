import pytest

from pvfleet.service.weather.choosing import use
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from pvfleet.store.readings import fetched_weather
from tests.support.databases import query, value
from tests.support.fleets import sunny_days, write

#: The first two share a cell.
SHEET = """\
site,inverter,latitude,longitude,timezone,climate_zone,dc_capacity_kw
Abbey,a,51.4321,-0.0987,UTC,Cfb,10
Barn,b,51.6123,0.1234,UTC,Cfb,10
Coast,c,5.5512,-0.2011,UTC,Aw,10
Nowhere,n,,,UTC,Cfb,10
"""
IDS = {"Abbey": 1, "Barn": 2, "Coast": 3, "Nowhere": 4}


class Sites:
    """The sites of SHEET, with short ways to change and inspect them."""

    def __init__(self, fleet, workspace, url, folder):
        self.fleet, self.workspace, self._url, self._folder = fleet, workspace, url, folder

    def register(self, old="", new=""):
        self.fleet.register(write(self._folder / "sheet.csv", SHEET.replace(old, new)))

    def load(self, site, *days):
        for day in days:
            file = sunny_days(self._folder / f"{day}.csv", day, days=1)
            assert list(self.fleet.ingest(file, site=site)["outcome"]) == ["loaded"]

    def use(self, service, site=None):
        use(self.workspace, service, site, anonymous=False)

    def weather(self, site):
        with self.workspace.database.snapshot() as transaction:
            return fetched_weather.of_site(transaction, IDS[site])

    def cells(self):
        listing = "SELECT DISTINCT service, latitude, longitude FROM pvfleet.weather_months"
        return sorted(query(self._url, listing))

    def made_stale_by(self, action, *arguments):
        def revisions():
            return value(self._url, "SELECT array_agg(revision ORDER BY id) FROM pvfleet.sites")

        before = revisions()
        action(*arguments)
        return [name for name, old, new in zip(IDS, before, revisions(), strict=True) if old != new]


@pytest.fixture
def sites(fleet, url, tmp_path, clock):
    """Registered, with no readings. It is 20 September 2024."""
    with open_workspace(Settings()) as workspace:
        sites = Sites(fleet, workspace, url, tmp_path)
        sites.register()
        yield sites
