"""Simulate one site: turn a plan of its true rates and faults into logged readings."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import starmap

import numpy as np

from pvfleet.model.channels import Channel
from pvfleet.model.readings import SLOTS_PER_DAY, DayGrid, Readings
from pvfleet.simulate import losses
from pvfleet.simulate.array import ModuleConditions, module_conditions
from pvfleet.simulate.climates import CLIMATES, Climate
from pvfleet.simulate.faults import Fault, FaultKind
from pvfleet.simulate.instruments import add_logger_faults, measure
from pvfleet.simulate.output import PlantedArray, plant_array
from pvfleet.simulate.weather import DAYS_PER_YEAR, TrueWeather, simulate_weather
from pvfleet.system import System, Tracking

#: AC capacity in % of DC capacity without a clipping fault, chosen so that it rarely clips.
_USUAL_AC_LIMIT_PCT = 105.0


@dataclass(frozen=True, kw_only=True)
class InverterPlan:
    """One inverter of a `SitePlan`, with its `name`, `module_brand` and array's `dc_capacity_kw`.

    `true_rate_pct_per_year` is the linear change of output, in % of the initial output a year; a
    loss is negative. `faults` affect this inverter's power only. Its soiling and snow come on top
    of the site's. Sensor faults have no effect here: put them in the `SitePlan`.
    """

    name: str = "inverter"
    module_brand: str = "Aurelia"
    true_rate_pct_per_year: float = -0.7
    dc_capacity_kw: float = 100.0
    faults: Sequence[Fault] = ()


@dataclass(frozen=True, kw_only=True)
class SitePlan:
    """What `simulate_site` builds: a site called `name` in a `climate`, with its `inverters`.

    `seed` fixes the weather and noise, so plans that differ only in faults can be compared day by
    day. The record runs for `years` from `starts_on`. `tilt` is in degrees from horizontal, and
    `turned` in degrees clockwise from facing the equator; with single-axis `tracking` they describe
    the axis. `sensors` are the weather channels that are recorded. `faults` affect every inverter,
    and a logger fault here affects the weather channels too.
    """

    seed: int
    name: str = "site"
    climate: Climate = CLIMATES["Denver"]
    starts_on: date = date(2015, 1, 1)
    years: float = 5.0
    tilt: float = 25.0
    turned: float = 0.0
    tracking: Tracking = Tracking.FIXED
    sensors: Collection[Channel] = (Channel.POA, Channel.AMBIENT_TEMP, Channel.WIND_SPEED)
    faults: Sequence[Fault] = ()
    inverters: Sequence[InverterPlan] = (InverterPlan(),)

    @property
    def days(self) -> int:
        """The length of the record in whole days."""
        return round(self.years * DAYS_PER_YEAR)


@dataclass(frozen=True)
class SimulatedInverter:
    """One simulated inverter, with the `name`, `module_brand` and true rate of its plan.

    `system` has its position, geometry and capacities, and `readings` its logged AC power in kW.
    `true_rate_pct_per_year` is the gradual change alone, in % of the initial output a year.
    `faults` lists the site's faults, then its own.
    """

    name: str
    module_brand: str
    system: System
    readings: Readings
    true_rate_pct_per_year: float
    faults: tuple[Fault, ...]


@dataclass(frozen=True)
class SimulatedSite:
    """One simulated site, with its `name`, Köppen-Geiger `climate_zone` and `inverters`.

    `weather` is what its sensors logged. As in an inverter's readings, `channels` maps each channel
    to an array with a row for each UTC date in `days` and 96 columns of 15 minutes. NaN is missing.
    """

    name: str
    climate_zone: str
    weather: Readings
    inverters: tuple[SimulatedInverter, ...]


def simulate_site(plan: SitePlan) -> SimulatedSite:
    """Simulate the 15-minute weather and power readings of the site that `plan` describes.

    The same plan gives the same readings. Raises InputError if its time zone is unknown, or its
    position, tilt or a capacity is out of range.
    """
    weather, modules, arrays = build_site(plan)

    def logged(grids: Mapping[Channel, DayGrid]) -> Readings:
        return in_utc(add_logger_faults(grids, weather, plan.faults, [plan.seed, 0]), weather)

    inverters = []
    for number, (inverter, array) in enumerate(zip(plan.inverters, arrays, strict=True), start=1):
        brand, rate = inverter.module_brand, inverter.true_rate_pct_per_year
        power = {Channel.AC_POWER: array.metered_kw()}
        readings = logged(
            add_logger_faults(power, weather, inverter.faults, [plan.seed, number, 1])
        )
        inverters.append(
            SimulatedInverter(inverter.name, brand, array.system, readings, rate, array.faults)
        )
    measured = logged(measure(weather, modules, plan.sensors, plan.faults, _streams(plan)[2]))
    return SimulatedSite(plan.name, plan.climate.zone, measured, tuple(inverters))


def build_site(plan: SitePlan) -> tuple[TrueWeather, ModuleConditions, Iterator[PlantedArray]]:
    """Draw the site as it truly is, before anything is measured, with one array at a time."""
    climate = plan.climate
    days = np.datetime64(plan.starts_on) + np.arange(plan.days)
    sky_rng, module_rng, _, cover_rng = _streams(plan)
    weather = simulate_weather(climate, days, sky_rng)
    geometry = System(
        timezone=climate.timezone,
        latitude=climate.latitude,
        longitude=climate.longitude,
        tilt=plan.tilt,
        azimuth=((180 if climate.latitude > 0 else 0) + plan.turned) % 360,
        tracking=plan.tracking,
        commissioned_on=plan.starts_on,
    )
    modules = module_conditions(weather, geometry, module_rng)
    site_cover = losses.cover(weather, plan.faults, cover_rng)

    def planted(number: int, inverter: InverterPlan) -> PlantedArray:
        faults = (*plan.faults, *inverter.faults)
        own_rng = np.random.default_rng([plan.seed, number, 2])
        return plant_array(
            weather,
            modules,
            _with_capacities(geometry, inverter.dc_capacity_kw, faults),
            faults,
            rate_pct_per_year=inverter.true_rate_pct_per_year,
            cover=site_cover.under(losses.cover(weather, inverter.faults, own_rng)),
            seed=[plan.seed, number],
        )

    return weather, modules, starmap(planted, enumerate(plan.inverters, start=1))


def _streams(plan: SitePlan) -> list[np.random.Generator]:
    """Return the random numbers of the sky, the modules, the sensors and the cover on the glass."""
    return np.random.default_rng(plan.seed).spawn(4)


def _with_capacities(geometry: System, dc_capacity_kw: float, faults: Sequence[Fault]) -> System:
    limits_pct = [fault.size for fault in faults if fault.kind is FaultKind.CLIPPING]
    ac_capacity_kw = round(dc_capacity_kw * min(limits_pct, default=_USUAL_AC_LIMIT_PCT) / 100, 2)
    return replace(geometry, dc_capacity_kw=dc_capacity_kw, ac_capacity_kw=ac_capacity_kw)


def in_utc(grids: Mapping[Channel, DayGrid], weather: TrueWeather) -> Readings:
    """Regroup grids from local days into UTC days, padding the first and last day with NaN."""
    if not grids:
        return Readings()
    early_days, lead = divmod(-weather.utc_offset_hours * SLOTS_PER_DAY // 24, SLOTS_PER_DAY)
    padding = lead, -lead % SLOTS_PER_DAY
    channels = {
        channel: np.pad(grid.ravel(), padding, constant_values=np.nan).reshape(-1, SLOTS_PER_DAY)
        for channel, grid in grids.items()
    }
    day_count = len(weather.days) + (lead > 0)
    return Readings(weather.days[0] + early_days + np.arange(day_count), channels)
