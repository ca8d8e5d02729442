"""The demo's fleet: three sites with faults that are still open, and then random ones."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from pvfleet.model.readings import Readings
from pvfleet.simulate.climates import CLIMATES
from pvfleet.simulate.faults import Fault, FaultKind
from pvfleet.simulate.fleet import BRANDS, RateModel, plan_fleet
from pvfleet.simulate.site import InverterPlan, SimulatedSite, SitePlan, simulate_site

_SEED = 2016  # Arbitrary.
_YEARS = (4, 6)  # The shortest and the longest random record.
#: Chosen: with this seed, Alice Springs has had no rain for ten weeks, whatever the season.
_DRY_SEED = 2
#: Made up, like the brands: the loss in % allowed in year one, and in each later year.
_WARRANTIES = {
    "Aurelia": (2.0, 0.7),
    "Borealux": (2.5, 0.7),
    "Cirrosol": (3.0, 0.8),
    "Dunewatt": (3.0, 1.0),
}


def showcase(inverters: int, now: datetime) -> Iterator[SimulatedSite]:
    """Yield sites with `inverters` inverters in total, whose records end on the day before `now`.

    The first six are in breach of warranty, down, short of a string, silent, soiled and left
    without their irradiance sensor.
    """
    now = now.astimezone(UTC)
    yesterday = now.date() - timedelta(1)
    plans = []
    for plan in _with_open_faults(yesterday):
        if kept := plan.inverters[:inverters]:
            plans.append(replace(plan, inverters=kept))
            inverters -= len(kept)
    plans += plan_fleet(inverters, seed=_SEED, years=_YEARS, ends_on=yesterday)
    return (_as_registered(simulate_site(plan), now) for plan in plans)


def _with_open_faults(last_day: date) -> list[SitePlan]:
    """Plan sites in sunny climates, so that their faults show on any date."""

    def for_days(days: int, kind: FaultKind, size: float) -> list[Fault]:
        return [Fault(kind, size, last_day - timedelta(days - 1))]

    def site(
        name: str, town: str, brand: str, faults: list[Fault], *own: list[Fault], seed: int = _SEED
    ) -> SitePlan:
        climate = CLIMATES[town]
        rate = RateModel().typical_pct_per_year + BRANDS[brand] + climate.effect_pct_per_year
        inverters = [
            InverterPlan(
                name=f"{name}-inv{number}",
                module_brand=brand,
                true_rate_pct_per_year=rate,
                dc_capacity_kw=250.0,
                faults=each,
            )
            for number, each in enumerate(own, start=1)
        ]
        plan = SitePlan(seed=seed, name=name, climate=climate, faults=faults, inverters=inverters)
        return replace(plan, starts_on=last_day - timedelta(plan.days - 1))

    down = for_days(9, FaultKind.OUTAGE, -100)
    lost_string = for_days(24, FaultKind.PARTIAL_OUTAGE, -20)
    silent = for_days(12, FaultKind.GAP, -100)
    mesa = site("mesa", "Phoenix", "Cirrosol", [], [], down, lost_string, silent)
    failing, *others = mesa.inverters
    dust, dead_sensor = [Fault(FaultKind.SOILING, -0.14)], for_days(15, FaultKind.DEAD_SENSOR, -100)
    return [
        replace(mesa, inverters=[replace(failing, true_rate_pct_per_year=-2.4), *others]),
        site("outback", "Alice Springs", "Dunewatt", dust, [], seed=_DRY_SEED),
        site("prairie", "Denver", "Aurelia", dead_sensor, [], []),
    ]


def _as_registered(site: SimulatedSite, now: datetime) -> SimulatedSite:
    """Give each inverter its brand's warranty, and drop what has not been logged yet."""
    inverters = []
    for each in site.inverters:
        first, annual = _WARRANTIES[each.module_brand]
        system = replace(each.system, warranty_first_year_pct=first, warranty_annual_pct=annual)
        inverters.append(replace(each, system=system, readings=_until(each.readings, now)))
    return replace(site, weather=_until(site.weather, now), inverters=tuple(inverters))


def _until(readings: Readings, now: datetime) -> Readings:
    """Blank the slots that end after `now`. Far to the west, UTC's yesterday is not over."""
    to_come = readings.slot_starts() > np.datetime64(
        now.replace(tzinfo=None) - timedelta(hours=0.25)
    )
    grids = {name: np.where(to_come, np.nan, grid) for name, grid in readings.channels.items()}
    return Readings(readings.days, grids)
