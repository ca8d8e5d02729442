"""Reduce an inverter's grids to hours, which are small enough to keep until its peers are read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pvfleet.analysis.faults.hourly import any_by_hour, count_by_hour, sum_by_hour
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, zero_outside
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.performance.equipment import equipment_periods
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.performance.whole_days import WholeDays
from pvfleet.analysis.quality import masks
from pvfleet.analysis.quality.exclusions import Periods
from pvfleet.analysis.weather.irradiance_sources import IrradianceSource
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.channels import Channel
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import SLOT_HOURS, DayGrid
from pvfleet.model.results import Floats
from pvfleet.system import System

#: Chosen: no day is this dark from dawn to dusk, so a sensor that says so is dead or covered.
_DARK_W_M2 = 10.0
#: Chosen: a day is clear if this share of the readings that could be tested for it are.
_CLEAR_SHARE, _TESTED_W_M2, _MIN_CLEAR_READINGS = 0.7, 300.0, 12
#: Without a position, the light is taken to last from six to six.
_ANY_DAY = np.maximum(-np.cos((np.arange(24, dtype=np.float32) + 0.5) * np.pi / 12), 0)


@dataclass(frozen=True, kw_only=True)
class HourlyRecord:
    """Grids have a row for each day of `calendar` and a column for each hour. 2 MB a decade.

    Power is scaled to the first capacity, as everywhere in the analysis.
    """

    calendar: Calendar
    system: System
    peak_kw: float

    #: The hour's mean, or NaN without a reading, and the share of the hour that has readings.
    power_kw: DayGrid
    logged: DayGrid
    #: Whether the logger repeated a value, the inverter stood still, or it was at its AC limit.
    frozen: Mask
    still: Mask
    at_limit: Mask
    daylight: Mask
    #: Irradiance corrected for temperature, or NaN where it is not credible. None without a sensor.
    sensor_w_m2: DayGrid | None
    #: The same from a weather service, or None.
    fetched_w_m2: DayGrid | None
    #: Without a sensor: a clear sky's irradiance on the days that were clear, else NaN.
    clear_days_w_m2: DayGrid | None
    #: Whether the sensor and a thermometer follow the array so well that the seasons hardly show.
    has_steady_sensor: bool

    #: By day. Energy is as measured, and the limit is infinite if there is none.
    energy_kwh: Floats
    insolation_kwh_m2: Floats
    coverage_pct: Floats
    growth: Floats
    limit_kw: Floats
    #: By day: whether the owner excluded it or a battery ran, whether the owner recorded work, and
    #: whether output was held flat.
    excluded: Mask
    changed: Mask
    held_flat: Mask
    #: By day: the mean temperature of the air, else of the modules, or NaN.
    air_c: Floats

    @property
    def first_day(self) -> date:
        first: date = self.calendar.days[np.argmax(self.energy_kwh >= 0)].item()
        return first


def hourly_record(
    inverter: InverterData, system: System, changes: Sequence[EquipmentChange], excluded: Periods
) -> HourlyRecord:
    filtered, weather, calendar = inverter.filtered, inverter.weather, inverter.calendar
    produced_kw = zero_outside(filtered.power_kw, filtered.power_kw > 0)
    readings = count_by_hour(filtered.possible)
    power_kw = _mean(sum_by_hour(produced_kw), readings)
    daylight = any_by_hour(inverter.totals.daylight)
    sensor = weather.irradiance
    is_in_plane = sensor is not None and sensor.source is IrradianceSource.POA
    air_c, module_c = map(weather.daily_mean, (Channel.AMBIENT_TEMP, Channel.MODULE_TEMP))
    air_c = np.where(np.isnan(air_c), module_c, air_c)
    if weather.fetched is not None:
        air_c = np.where(np.isnan(air_c), weather.fetched.daily_mean(Channel.AMBIENT_TEMP), air_c)
    record = HourlyRecord(
        calendar=calendar,
        system=system,
        peak_kw=filtered.size.peak_kw,
        power_kw=power_kw,
        logged=readings * np.float32(SLOT_HOURS),
        frozen=any_by_hour(filtered.possible & ~(filtered.valid_power | filtered.clipped)),
        still=any_by_hour(filtered.power_kw < masks.STANDSTILL_SHARE * filtered.size.peak_kw),
        at_limit=any_by_hour(filtered.at_limit),
        daylight=daylight,
        sensor_w_m2=_sensor_w_m2(inverter, produced_kw, power_kw, daylight),
        fetched_w_m2=_hourly_light(inverter, weather.fetched),
        clear_days_w_m2=None if sensor else _clear_days_w_m2(inverter),
        has_steady_sensor=is_in_plane and weather.cell_temp_c is not None,
        energy_kwh=inverter.totals.energy_kwh,
        insolation_kwh_m2=inverter.totals.insolation_kwh_m2,
        coverage_pct=100
        * ratio(
            count_by_day(filtered.possible & inverter.totals.daylight),
            count_by_day(inverter.totals.daylight),
        ),
        growth=filtered.growth,
        limit_kw=_limits_kw(inverter, system, changes) / filtered.growth,
        excluded=calendar.days_within(excluded),
        changed=calendar.days_within(tuple((change.on, change.on) for change in changes)),
        held_flat=count_by_day(filtered.clipped & ~filtered.at_limit) > 0,
        air_c=air_c,
    )
    whole = inverter.totals.whole_days
    return record if whole is None else _with_totals(record, inverter, whole)


def _with_totals(record: HourlyRecord, inverter: InverterData, whole: WholeDays) -> HourlyRecord:
    """Book a day that has only a total as if all its hours had performed alike.

    That is the same as booking the day as a whole. No hour of it is stored or shown.
    """
    if not (from_total := whole.from_total).any():
        return record
    rows, sky = from_total[:, None], inverter.weather.sky
    sensor_w_m2 = _hourly_light(inverter, inverter.weather)
    light = (
        np.broadcast_to(_ANY_DAY, record.power_kw.shape)
        if sky is None
        else sum_by_hour(sky.clear_w_m2)
    )
    for better in (record.fetched_w_m2, sensor_w_m2):
        if better is not None:
            light = np.where(better.sum(axis=1, keepdims=True) > 0, better, light)
    scale = ratio(record.energy_kwh / record.growth, light.sum(axis=1))
    power_kw = (light * np.nan_to_num(scale)[:, None]).astype(np.float32)
    if sensor_w_m2 is not None and record.sensor_w_m2 is not None:
        record = replace(record, sensor_w_m2=np.where(rows, sensor_w_m2, record.sensor_w_m2))
    return replace(
        record,
        power_kw=np.where(rows, power_kw, record.power_kw),
        logged=np.where(rows, np.float32(1), record.logged),
        frozen=np.where(rows, whole.is_filled[:, None], record.frozen),
        still=np.where(rows, power_kw < masks.STANDSTILL_SHARE * record.peak_kw, record.still),
        at_limit=record.at_limit & ~rows,
        daylight=record.daylight | (rows & (light > 0) & (sky is None)),
        coverage_pct=np.where(from_total, 100, record.coverage_pct),
        limit_kw=np.where(from_total, np.inf, record.limit_kw),
        held_flat=record.held_flat & ~from_total,
    )


def _hourly_light(inverter: InverterData, weather: Weather | None) -> DayGrid | None:
    """Average a source's irradiance by hour, corrected for temperature and whatever the power."""
    if weather is None or (w_m2 := weather.credible_w_m2) is None:
        return None
    effective = inverter.effective(w_m2)
    by_hour = _mean(
        sum_by_hour(zero_outside(effective, effective > 0)), count_by_hour(~np.isnan(w_m2))
    )
    by_hour[np.isnan(by_hour) & ~any_by_hour(inverter.totals.daylight)] = 0
    by_hour[count_by_day(by_hour >= _DARK_W_M2) == 0] = np.nan
    return by_hour


def _sensor_w_m2(
    inverter: InverterData, produced_kw: DayGrid, power_kw: DayGrid, daylight: Mask
) -> DayGrid | None:
    if inverter.effective_w_m2 is None:
        return None
    paired = inverter.filtered.valid_with_irradiance
    readings = count_by_hour(paired)
    light_w_m2 = _mean(sum_by_hour(zero_outside(inverter.effective_w_m2, paired)), readings)
    # Where the sensor missed some of an hour's readings, the power says how the rest compare.
    paired_kw = _mean(sum_by_hour(zero_outside(produced_kw, paired)), readings)
    is_comparable = paired_kw > power_kw / 2
    light_w_m2 *= np.divide(power_kw, paired_kw, out=np.ones_like(power_kw), where=is_comparable)
    light_w_m2[(count_by_day(light_w_m2 >= _DARK_W_M2) == 0) & daylight.any(axis=1)] = np.nan
    return np.maximum(light_w_m2, 0)


def _clear_days_w_m2(inverter: InverterData) -> DayGrid | None:
    if (periods := inverter.clear_periods) is None or inverter.weather.sky is None:
        return None
    filtered, model_w_m2 = inverter.filtered, inverter.weather.sky.clear_w_m2
    tested = filtered.possible & (model_w_m2 >= _TESTED_W_M2) & ~filtered.at_limit
    tested &= ~np.isnan(periods.irradiance_w_m2)
    clear = count_by_day(periods.clear & tested)
    is_clear = (clear >= _CLEAR_SHARE * count_by_day(tested)) & (clear >= _MIN_CLEAR_READINGS)
    light_w_m2 = sum_by_hour(zero_outside(model_w_m2, filtered.possible))
    light_w_m2[~(is_clear & periods.bright_days)] = np.nan
    return _mean(light_w_m2, count_by_hour(filtered.possible))


def _limits_kw(
    inverter: InverterData, system: System, changes: Sequence[EquipmentChange]
) -> Floats:
    periods = equipment_periods(inverter.calendar.days, system, changes)
    limits_kw = [limit_kw or np.inf for limit_kw in inverter.filtered.size.limits_kw]
    return np.repeat(limits_kw, [period.rows.stop - period.rows.start for period in periods])


def _mean(total: DayGrid, readings: DayGrid) -> DayGrid:
    return np.divide(total, readings, out=np.full_like(total, np.nan), where=readings > 0)
