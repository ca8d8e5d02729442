"""Model an array's losses: gradual degradation, and faults that reduce irradiance or power."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.readings import SLOT_HOURS, SLOTS_PER_DAY
from pvfleet.simulate.faults import Fault, FaultKind
from pvfleet.simulate.weather import DAYS_PER_YEAR, Floats, TrueWeather, red_noise

#: The time constant of light-induced degradation, chosen so that it ends within the first year.
_SETTLING_YEARS = 0.2


@dataclass(frozen=True)
class GlassCover:
    """Each day's share of irradiance that passes the soiling, and that passes the snow."""

    soiling: Floats
    snow: Floats

    def under(self, other: "GlassCover") -> "GlassCover":
        return GlassCover(self.soiling * other.soiling, self.snow * other.snow)


def ageing(weather: TrueWeather, rate_pct_per_year: float, faults: Iterable[Fault]) -> Floats:
    """Return each day's output as a share of a new array's, with any initial loss and bend."""
    years = np.arange(len(weather.days)) / DAYS_PER_YEAR
    gradual = 1 + rate_pct_per_year / 100 * years
    initial = np.ones_like(years)
    for fault in faults:
        share = fault.size / 100
        if fault.kind is FaultKind.INITIAL_LOSS:
            initial *= 1 - share * np.expm1(-years / _SETTLING_YEARS)
        elif fault.kind is FaultKind.BEND:
            since_bend = np.cumsum(fault.active(weather.days)) / DAYS_PER_YEAR
            gradual += share * (since_bend - years * since_bend[-1] / years[-1])
    return gradual * initial


def sudden_share(weather: TrueWeather, faults: Iterable[Fault], *kinds: FaultKind) -> Floats:
    """Return each day's share of output left by these kinds, which take their size at once."""
    share = np.ones(len(weather.days))
    for fault in faults:
        if fault.kind in kinds:
            share *= 1 + fault.size / 100 * fault.active(weather.days)
    return share


def cover(weather: TrueWeather, faults: Iterable[Fault], rng: np.random.Generator) -> GlassCover:
    """Draw the soiling and the snow that these faults put on the modules."""
    soiling, snow = np.ones((2, len(weather.days)))
    for fault in faults:
        share = fault.size / 100 * fault.active(weather.days)
        if fault.kind is FaultKind.SOILING:
            soiling *= 1 + share * _soiling_days(weather, rng)
        elif fault.kind is FaultKind.SNOW:
            snow *= 1 + share * _snow_cover(weather, rng)
    return GlassCover(soiling, snow)


def is_tripped(
    weather: TrueWeather, faults: Iterable[Fault], rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Mask the slots of the day grid in which the inverter has tripped."""
    count = len(weather.days)
    tripped = np.zeros((count, SLOTS_PER_DAY), np.bool_)
    for fault in faults:
        if fault.kind is FaultKind.TRIPS:
            days = fault.active(weather.days) & (rng.random(count) < fault.size / 100)
            since_h = np.arange(SLOTS_PER_DAY) * SLOT_HOURS - rng.uniform(7, 14, (count, 1))
            tripped |= days[:, None] & (since_h >= 0) & (since_h < rng.uniform(1, 5, (count, 1)))
    return tripped


def unshaded_share(weather: TrueWeather, faults: Iterable[Fault]) -> Floats:
    """Return the share of direct irradiance that reaches the array in each daylight slot."""
    sun = weather.sun
    share = np.ones(len(sun.day))
    for fault in faults:
        if fault.kind is FaultKind.WINTER_SHADE:
            # A row of trees towards the equator, slightly higher than the midwinter noon sun.
            at_midwinter = weather.summer[sun.day] <= np.quantile(weather.summer, 0.15)
            below_trees = sun.zenith > sun.zenith[at_midwinter].min() + 2
            towards_trees = np.abs(np.sin(np.radians(sun.azimuth))) < np.sin(np.radians(55))
            shaded = below_trees & towards_trees & fault.active(weather.days)[sun.day]
            share *= 1 + fault.size / 100 * shaded
        elif fault.kind is FaultKind.TREES:
            # To the east, with thin crowns that end 35° up.
            behind = np.clip((sun.zenith - 50) / 10, 0, 1) * (np.sin(np.radians(sun.azimuth)) > 0.4)
            share *= 1 + fault.size / 100 * fault.progress(weather.days)[sun.day] * behind
    return share


def _soiling_days(weather: TrueWeather, rng: np.random.Generator) -> Floats:
    """Return the dust on the glass, in days of typical deposition. Rain removes a random share."""
    count = len(weather.days)
    deposition = np.exp(0.4 * red_noise(count, 120, rng))
    # Wind takes a little off every day, so that even a desert's loss levels out.
    retained = np.where(weather.is_wet_day, rng.beta(0.6, 2, count), 0.995)
    dust = np.zeros(count)
    for day in range(1, count):
        dust[day] = dust[day - 1] * retained[day] + deposition[day]
    return dust


def _snow_cover(weather: TrueWeather, rng: np.random.Generator) -> Floats:
    """Return each day's share of the array under snow, which falls on cold wet days."""
    daily_c = weather.temp_air_c.mean(axis=1)
    # Where it never freezes, snow that was asked for falls on the coldest days.
    warmth_c = daily_c - max(1.0, float(np.quantile(daily_c, 0.1)))
    sliding = np.clip(0.2 + 0.06 * warmth_c, 0.05, 1) * rng.uniform(0.3, 1.7, len(daily_c))
    falls = weather.is_wet_day & (warmth_c < 0)
    cover = np.zeros(len(daily_c))
    for day in range(1, len(cover)):
        cover[day] = 1 if falls[day] else max(cover[day - 1] - sliding[day], 0)
    return cover
