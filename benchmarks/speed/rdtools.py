"""All eight methods, database included, against RdTools' one method on data in memory."""

from collections.abc import Iterator
from functools import partial

from benchmarks.rdtools_peer import rdtools_peer
from benchmarks.speed.rig import SENSORS, Rig, show
from pvfleet.simulate import SimulatedSite, simulate_fleet

INVERTERS, YEARS = 100, 10


def run(rig: Rig, inverters: int, years: float) -> None:
    fleet = partial(simulate_fleet, inverters, seed=1, years=(years, years), sensors=SENSORS)
    rig.load(fleet())
    first = rig.pvfleet("recompute", "--all", "--workers", 1).seconds
    again = rig.pvfleet("recompute", "--all", "--workers", 1).seconds
    theirs = sum(_rdtools_seconds(fleet()))
    show("RdTools, year on year, analysis alone", f"{theirs:.1f} s")
    show(
        "recompute --all --workers 1, first time",
        f"{first:.1f} s",
        f"{theirs / first:.1f} × faster",
    )
    show("recompute --all --workers 1, again", f"{again:.1f} s", f"{theirs / again:.1f} × faster")


def _rdtools_seconds(sites: Iterator[SimulatedSite]) -> Iterator[float]:
    """Yield RdTools' time for each inverter. One that it refuses counts as none, in its favour."""
    with rdtools_peer() as peer:
        for site in sites:
            for inverter in site.inverters:
                readings = inverter.readings.combine_first(site.weather)
                if rate := peer.year_on_year(readings, inverter.system):
                    yield rate.cpu_seconds
