"""A toy plant whose every figure can be worked out by hand."""

from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.methods.run import run_method
from pvfleet.analysis.performance.filtering import filter_readings
from pvfleet.analysis.performance.inverter_data import InverterRecord, aggregate
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import analyze_site
from pvfleet.analysis.weather.site_weather import SiteWeather
from pvfleet.model.channels import Channel
from pvfleet.model.readings import Readings
from pvfleet.physics.solar_position import cos_zenith
from pvfleet.system import System

CAPACITY_KW = 10.0
PR_PCT = 80.0
ON_SERIES = ("ols", "csd", "hw", "stl_lowess", "stl_loess")
PUBLISHED = (*ON_SERIES, "mbym")
CHANNELS = {
    "power": Channel.AC_POWER,
    "poa": Channel.POA,
    "ghi": Channel.GHI,
    "air": Channel.AMBIENT_TEMP,
    "module": Channel.MODULE_TEMP,
    "wind": Channel.WIND_SPEED,
}


@dataclass
class Plant:
    """Grids by UTC day, for a test to alter. Power starts at 80 % of what the light allows."""

    system: System
    days: np.ndarray
    power: np.ndarray
    poa: np.ndarray | None
    ghi: np.ndarray | None = None
    air: np.ndarray | None = None
    module: np.ndarray | None = None
    wind: np.ndarray | None = None

    def during(self, first, last):
        return (self.days >= np.datetime64(first)) & (self.days <= np.datetime64(last))

    def readings(self, *names):
        grids = {CHANNELS[name]: getattr(self, name) for name in names}
        return Readings(self.days, {c: g.astype("f4") for c, g in grids.items() if g is not None})

    @property
    def weather(self):
        return self.readings("poa", "ghi", "air", "module", "wind")

    def record(self, key="toy", excluded=(), changes=()):
        return InverterRecord(key, self.system, self.readings("power"), excluded, changes)

    def data(self, excluded=(), **settings):
        site = SiteWeather(self.weather)
        return aggregated(self.record(excluded=excluded), site, AnalysisSettings(**settings))

    def rate(self, method, **options):
        return run_method(method, self.data(**options))

    def described(self, **metadata):
        return replace(self, system=replace(self.system, **metadata))


def aggregated(record, site, settings):
    """Run the stages from weather to aggregates."""
    weather = site.for_inverter(record.system, record.readings)
    filtered = filter_readings(record.readings, weather, record.system, record.excluded, settings)
    return aggregate(record.readings, weather, filtered, record.system, settings)


def plant(start="2019-01-01", days=1096, rate=0.0, place=(40.0, 0.0, "UTC"), cloudy=True):
    """A level array under a sky whose cloud changes from day to day and reading to reading."""
    latitude, longitude, timezone = place
    utc_days = np.datetime64(start) + np.arange(days)
    middles = Readings(utc_days).slot_starts() + np.timedelta64(450, "s")
    poa = 1000 * np.maximum(cos_zenith(middles, latitude, longitude), 0)
    if cloudy:
        rng = np.random.default_rng(1)
        cloud = rng.choice([0, 0, 0.3, 0.6], (days, 1))
        poa *= 1 - cloud * rng.uniform(0, 1, poa.shape)
    years = np.arange(days)[:, None] / 365.25
    power = CAPACITY_KW * poa / 1000 * PR_PCT / 100 * (1 + rate / 100 * years)
    system = System(
        timezone=timezone,
        latitude=latitude,
        longitude=longitude,
        dc_capacity_kw=CAPACITY_KW,
        tilt=0.0,
    )
    return Plant(system, utc_days, power, poa)


def seasonal_air(toy):
    """Air from 5 °C in January to 25 °C in July, warmer in the sun, and never quite the same."""
    season = -np.cos(2 * np.pi * np.arange(len(toy.days))[:, None] / 365.25)
    noise = np.random.default_rng(2).normal(0, 1.5, toy.power.shape)
    return 15 + 10 * season + toy.poa / 200 + noise


def analyzed(toy, **record):
    """Run every stage."""
    return next(analyze_site(toy.weather, [toy.record(**record)], AnalysisSettings()))


def rates_of(analysis):
    return {rate.method: rate.rate_pct_per_year for rate in analysis.rates}
