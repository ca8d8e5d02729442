"""Every method and real RdTools on one simulated fleet."""

import hashlib
import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path

from benchmarks.accuracy.fleet_tables import RDTOOLS, Estimate, InverterOutcome, report
from benchmarks.rdtools_peer import Peer, PeerRate, rdtools_peer
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.readings import Readings
from pvfleet.model.results import Rate
from pvfleet.simulate import SimulatedSite, simulate_fleet
from pvfleet.system import System


def compare(
    inverters: int, seed: int, *, power_only: bool, with_rdtools: bool, cache: Path | None
) -> str:
    """With `power_only`, the plants have no weather, plane or capacity."""
    outcomes: list[InverterOutcome] = []
    with ExitStack() as stack:
        peer = None
        if with_rdtools:
            peer = _cached(stack.enter_context(rdtools_peer()).year_on_year, cache)
        for site in simulate_fleet(inverters, seed=seed, sensors=() if power_only else None):
            outcomes += site_outcomes(site, peer, location_only=power_only)
            print(f"\r{len(outcomes)} of {inverters} inverters", end="", file=sys.stderr)
    print(file=sys.stderr)
    return report(outcomes)


def site_outcomes(
    site: SimulatedSite, peer: Peer | None, *, location_only: bool
) -> Iterator[InverterOutcome]:
    """Analyse a site. With `location_only`, the metadata is just its position and time zone."""
    records = [
        InverterRecord(
            inverter.name,
            as_stored(inverter.system, location_only=location_only),
            inverter.readings,
        )
        for inverter in site.inverters
    ]
    analyses = analyze_site(site.weather, records, AnalysisSettings())
    for inverter, analysis in zip(site.inverters, analyses, strict=True):
        estimates = {rate.method: as_estimate(rate) for rate in analysis.rates}
        if peer is not None:
            estimates[RDTOOLS] = as_estimate(
                peer(inverter.readings.combine_first(site.weather), inverter.system)
            )
        yield InverterOutcome(
            inverter.true_rate_pct_per_year, inverter.faults, estimates, analysis.events
        )


def as_stored(system: System, *, location_only: bool) -> System:
    """Round the position to half a degree, as the service does. RdTools gets the exact one."""
    assert system.latitude is not None
    assert system.longitude is not None
    place = System(
        timezone=system.timezone,
        latitude=round(2 * system.latitude) / 2,
        longitude=round(2 * system.longitude) / 2,
    )
    return (
        place
        if location_only
        else replace(system, latitude=place.latitude, longitude=place.longitude)
    )


def as_estimate(rate: Rate | PeerRate | None) -> Estimate | None:
    if (
        rate is None
        or rate.rate_pct_per_year is None
        or rate.ci_low is None
        or rate.ci_high is None
    ):
        return None
    return Estimate(rate.rate_pct_per_year, rate.ci_low, rate.ci_high)


def _cached(peer: Peer, folder: Path | None) -> Peer:
    """Cache the peer's answers under a digest of the input: RdTools takes seconds an inverter."""
    if folder is None:
        return peer
    folder.mkdir(parents=True, exist_ok=True)

    def cached(readings: Readings, system: System) -> PeerRate | None:
        digest = hashlib.sha256(repr(system).encode())
        for channel in sorted(readings.channels):
            digest.update(readings.channels[channel].tobytes())
        path = folder / f"{digest.hexdigest()}.json"
        if not path.exists():
            rate = peer(readings, system)
            path.write_text(json.dumps(rate and asdict(rate)))
        answer = json.loads(path.read_text())
        return None if answer is None else PeerRate(**answer)

    return cached
