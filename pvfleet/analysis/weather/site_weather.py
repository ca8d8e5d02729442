"""Prepare a site's weather once for all the inverters that share it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property, lru_cache

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask, first_and_last
from pvfleet.analysis.quality import masks
from pvfleet.analysis.weather.cell_temperature import cell_temperature, usual_difference
from pvfleet.analysis.weather.hourly_weather import as_grids
from pvfleet.analysis.weather.irradiance_sources import (
    Irradiance,
    choose_irradiance,
    fill_from_second_source,
    without_dead_days,
)
from pvfleet.analysis.weather.thermometer import ThermometerCheck, check_thermometer
from pvfleet.model.channels import Channel
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.fetched_weather import FetchedWeather
from pvfleet.model.readings import SLOTS_PER_DAY, DayGrid, Readings
from pvfleet.model.results import Floats, InsufficientDataError
from pvfleet.physics.irradiance import Plane, PlaneIrradiance
from pvfleet.physics.limits import LIT_W_M2
from pvfleet.physics.solar_position import sun_path
from pvfleet.system import System

_IRRADIANCE = (Channel.GHI, Channel.POA)
#: Chosen: a site's arrays seldom face more ways than this, and each entry takes 20 MB a decade.
_CACHED_PLANES = 3


@dataclass(frozen=True, kw_only=True)
class Weather:
    """The weather at one array, as grids by local day. None means that a part is wholly unknown.

    Inverters share these grids, so they must not be written to.
    """

    calendar: Calendar
    #: None without a position. If the array's plane is unknown, the usual one stands in.
    sky: PlaneIrradiance | None
    irradiance: Irradiance | None
    #: The channels as measured, less their impossible values.
    channels: Mapping[Channel, DayGrid]
    #: Where an impossible value was removed from the irradiance, and from the other channels.
    impossible_light: Mask
    impossible_weather: Mask
    #: Where the sensor that gives the irradiance was frozen.
    frozen_irradiance: Mask
    #: The same from a weather service, if the site has any of its irradiance.
    fetched: "Weather | None" = None

    @property
    def irradiance_w_m2(self) -> DayGrid | None:
        return None if self.irradiance is None else self.irradiance.w_m2

    @property
    def measured_or_clear_w_m2(self) -> DayGrid | None:
        if self.irradiance is None and self.sky is not None:
            return self.sky.clear_w_m2
        return self.irradiance_w_m2

    @cached_property
    def credible_w_m2(self) -> DayGrid | None:
        """The irradiance, without the days on which the fetched weather shows its sensor dead."""
        if self.irradiance is None:
            return None
        w_m2 = np.where(self.frozen_irradiance, np.float32(np.nan), self.irradiance.w_m2)
        if self.fetched is None or self.fetched.irradiance is None:
            return w_m2
        return without_dead_days(w_m2, self.fetched.irradiance.w_m2)

    @cached_property
    def completed_w_m2(self) -> DayGrid | None:
        """The credible irradiance, with fetched irradiance scaled to it and filling its gaps."""
        measured = self.credible_w_m2
        fetched = self.fetched.irradiance_w_m2 if self.fetched else None
        if measured is None or fetched is None:
            return fetched if measured is None else measured
        return fill_from_second_source(self.calendar, measured, fetched)

    @cached_property
    def cell_temp_c(self) -> DayGrid | None:
        return None if self.irradiance is None else self.cell_temp_under(self.irradiance.w_m2)

    @cached_property
    def thermometer(self) -> ThermometerCheck | None:
        module_c, air_c = map(self.channels.get, (Channel.MODULE_TEMP, Channel.AMBIENT_TEMP))
        if self.irradiance is None or module_c is None or air_c is None:
            return None
        return check_thermometer(self.calendar.days, self.irradiance.w_m2, module_c, air_c)

    def daily_mean(self, channel: Channel) -> Floats:
        """Average a channel over each day. NaN on a day without a value."""
        if (grid := self.channels.get(channel)) is None:
            return np.full(len(self.calendar.days), np.nan)
        measured = ~np.isnan(grid)
        return ratio(sum_by_day(grid, measured), count_by_day(measured))

    def cell_temp_under(self, irradiance_w_m2: DayGrid) -> DayGrid | None:
        module_c, air_c = map(self.channels.get, (Channel.MODULE_TEMP, Channel.AMBIENT_TEMP))
        if (check := self.thermometer) and check.distrust:
            assert module_c is not None
            assert air_c is not None
            modelled_c = air_c + check.sound_rise / 1000 * irradiance_w_m2
            module_c = module_c + check.distrust * (modelled_c - module_c)
        wind_m_s = self.channels.get(Channel.WIND_SPEED)
        cell_c = cell_temperature(self.calendar, irradiance_w_m2, module_c, air_c, wind_m_s)
        if cell_c is None and self.fetched is not None:
            return self.fetched.cell_temp_under(irradiance_w_m2)
        return cell_c


@dataclass(frozen=True)
class _SkyKey:
    """A cache key: arrays that are equal in these fields have the same sun and clear sky."""

    calendar: Calendar
    latitude: float | None
    longitude: float | None
    plane: Plane | None


class SiteWeather:
    """A site's weather readings, with a cache of the `Weather` derived from them."""

    def __init__(self, readings: Readings, fetched: FetchedWeather | None = None) -> None:
        self.readings = readings
        self._fetched = fetched
        self._shared: dict[_SkyKey, Weather] = {}

    def for_inverter(
        self, system: System, own: Readings, totals: EnergyTotals | None = None
    ) -> Weather:
        """Lay out the weather over the local months in which the inverter has power or totals.

        Its own weather overrides the site's, value by value. Raises `InsufficientDataError` if it
        has neither.
        """
        calendar = _calendar(own, totals or EnergyTotals(), system.timezone)
        key = _SkyKey(calendar, system.latitude, system.longitude, Plane.of(system))
        if own.channels.keys() - {Channel.AC_POWER}:
            return self._derived(key, own, self.readings)
        if key not in self._shared:
            if len(self._shared) == _CACHED_PLANES:
                del self._shared[next(iter(self._shared))]
            self._shared[key] = self._derived(key, self.readings)
        return self._shared[key]

    def _derived(self, key: _SkyKey, *sources: Readings) -> Weather:
        weather = _weather(key, [_localized(key.calendar, source) for source in sources])
        if self._fetched is None or weather.sky is None:
            return weather
        fetched = _weather(key, [as_grids(self._fetched, key.calendar, weather.sky.sun)])
        return weather if fetched.irradiance is None else replace(weather, fetched=fetched)


def _calendar(own: Readings, totals: EnergyTotals, timezone: str) -> Calendar:
    power_kw = own.channels.get(Channel.AC_POWER)
    instants = [*(() if power_kw is None else first_and_last(own.days, power_kw) or ())]
    for periods in (totals.days, totals.months):
        for month in periods.astype("datetime64[M]")[[0, -1] if len(periods) else []].tolist():
            # The middle of a month lies in that month in every time zone.
            instants.append(datetime(month.year, month.month, 15, tzinfo=UTC))
    if not instants:
        raise InsufficientDataError("no power readings; ingest a file for this inverter")
    return Calendar.spanning(min(instants), max(instants), timezone)


def _localized(calendar: Calendar, readings: Readings) -> dict[Channel, DayGrid]:
    return {
        channel: calendar.localize(readings.days, readings.channels[channel])
        for channel in sorted(readings.channels.keys() - {Channel.AC_POWER})
    }


# Two, since an exclusion at an end of a record gives it a second calendar.
@lru_cache(maxsize=2)
def _sky(key: _SkyKey) -> PlaneIrradiance | None:
    if key.latitude is None or key.longitude is None:
        return None
    sun = sun_path(key.calendar.day_starts, key.latitude, key.longitude)
    return PlaneIrradiance(sun, key.plane or Plane.usual_at(key.latitude))


def _weather(key: _SkyKey, sources: Sequence[Mapping[Channel, DayGrid]]) -> Weather:
    """Derive the weather from these sources, taking each value from the first that has one."""
    calendar = key.calendar
    channels: dict[Channel, DayGrid] = {}
    bad_irradiance, bad_weather = np.zeros((2, len(calendar.days), SLOTS_PER_DAY), bool)
    for source in sources:
        for channel, grid in source.items():
            if channel in _IRRADIANCE:
                bad_irradiance |= (impossible := masks.impossible_light(grid))
            else:
                bad_weather |= (impossible := masks.impossible_weather(channel, grid))
            grid[impossible] = np.nan
            if channel in channels:
                grid = _override(calendar, channel, channels[channel], grid)
            channels[channel] = grid

    sky = _sky(key)
    irradiance = choose_irradiance(
        calendar,
        poa=channels.get(Channel.POA),
        ghi=channels.get(Channel.GHI),
        sky=None if key.plane is None else sky,
    )
    return Weather(
        calendar=calendar,
        sky=sky,
        irradiance=irradiance,
        channels=channels,
        impossible_light=bad_irradiance,
        impossible_weather=bad_weather,
        frozen_irradiance=_frozen_irradiance(irradiance, channels, bad_irradiance.shape),
    )


def _override(calendar: Calendar, channel: Channel, own: DayGrid, site: DayGrid) -> DayGrid:
    """Fill an inverter's gaps with the site's values, matched so that they leave no step."""
    if channel in _IRRADIANCE:
        return fill_from_second_source(calendar, own, site)
    if channel is not Channel.WIND_SPEED:
        site = site + usual_difference(own, site)
    return np.where(np.isnan(own), site, own)


def _frozen_irradiance(
    irradiance: Irradiance | None, channels: Mapping[Channel, DayGrid], shape: tuple[int, ...]
) -> Mask:
    """Test each sensor's own readings, since transposing makes a frozen value vary."""
    if irradiance is None:
        return np.zeros(shape, bool)
    frozen = masks.frozen(channels[irradiance.source.channel], floor=LIT_W_M2 / 2)
    if irradiance.second_source is None or irradiance.filled is None:
        return frozen
    second = masks.frozen(channels[irradiance.second_source.channel], floor=LIT_W_M2 / 2)
    return (frozen & ~irradiance.filled) | (second & irradiance.filled)
