"""Compute the monthly aggregates. Every ratio is a ratio of sums over the same intervals."""

from datetime import date

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.performance.daily import MIN_READINGS_PER_DAY
from pvfleet.analysis.performance.filtering import FilteredReadings
from pvfleet.analysis.performance.totals import DailyTotals
from pvfleet.analysis.quality import masks
from pvfleet.analysis.weather.irradiance_sources import IrradianceSource
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.readings import SLOT_HOURS, DayGrid
from pvfleet.model.results import Floats, Monthly


def monthly_aggregates(
    totals: DailyTotals,
    weather: Weather,
    filtered: FilteredReadings,
    *,
    effective_w_m2: DayGrid | None,
    commissioned_on: date | None,
    sunlit_w_m2: float,
) -> Monthly:
    """`effective_w_m2` is the temperature-corrected irradiance, if a temperature is known."""
    calendar, power_kw, size = weather.calendar, filtered.power_kw, filtered.size
    produced_kw = np.maximum(power_kw, 0)

    def total(by_day: Floats) -> Floats:
        has_any = calendar.sum_by_month(~np.isnan(by_day)) > 0
        return np.where(has_any, calendar.sum_by_month(np.nan_to_num(by_day)), np.nan)

    def weighted(grid: DayGrid, where: Mask) -> Floats:
        """Sum with each day weighted by its capacity. For power, that undoes the scaling."""
        return calendar.sum_by_month(filtered.growth * sum_by_day(grid, where))

    def count(where: Mask) -> Floats:
        return calendar.sum_by_month(count_by_day(where))

    def performance_pct(power_sum: Floats, irradiance_sum: Floats) -> Floats:
        return 100 * ratio(power_sum, size.capacity_kw / 1000 * irradiance_sum)

    if (irradiance_w_m2 := weather.irradiance_w_m2) is None:
        irradiance_w_m2 = np.full_like(power_kw, np.nan)
    counted, daylight, energy_kwh = totals.counted, totals.daylight, total(totals.energy_kwh)
    sunlit = filtered.valid_with_irradiance & (irradiance_w_m2 >= sunlit_w_m2)
    producing = power_kw >= masks.STANDSTILL_SHARE * size.peak_kw
    for_rates = filtered.for_rates
    in_service_power_sum = weighted(produced_kw, for_rates)
    no_sum = np.zeros(len(calendar.months))
    effective_sum = no_sum if effective_w_m2 is None else weighted(effective_w_m2, for_rates)
    is_usable_day = count_by_day(for_rates) >= MIN_READINGS_PER_DAY
    origin = np.datetime64(commissioned_on, "M") if commissioned_on else calendar.first_month
    pr_energy_kwh = SLOT_HOURS * weighted(produced_kw, counted)
    pr_nameplate_kwh = SLOT_HOURS * size.capacity_kw / 1000 * weighted(irradiance_w_m2, counted)
    last_days = np.flatnonzero(np.diff(calendar.month_of_day, append=-1))
    return Monthly(
        month=calendar.months,
        month_age=(calendar.months - origin).astype(np.int64),
        energy_kwh=energy_kwh,
        insolation_kwh_m2=total(totals.insolation_kwh_m2),
        irradiance_source=_sources(weather, counted, ~np.isnan(energy_kwh)),
        performance_ratio_pct=100 * ratio(pr_energy_kwh, pr_nameplate_kwh),
        pr_in_service_pct=performance_pct(
            in_service_power_sum, weighted(irradiance_w_m2, for_rates)
        ),
        pr_corrected_pct=performance_pct(in_service_power_sum, effective_sum),
        coverage_pct=100 * ratio(count(filtered.valid_with_irradiance & daylight), count(daylight)),
        availability_pct=100 * ratio(count(sunlit & producing), count(sunlit)),
        usable_days=calendar.sum_by_month(is_usable_day).astype(np.int64),
        capacity_kw=size.capacity_kw * filtered.growth[last_days],
        pr_energy_kwh=np.where(pr_nameplate_kwh > 0, pr_energy_kwh, np.nan),
        pr_nameplate_kwh=np.where(pr_nameplate_kwh > 0, pr_nameplate_kwh, np.nan),
    )


def no_months() -> Monthly:
    """Make the empty aggregates of an inverter without readings."""
    none, no_counts = np.empty(0), np.empty(0, np.int64)
    return Monthly(
        month=np.empty(0, "datetime64[M]"),
        month_age=no_counts,
        energy_kwh=none,
        insolation_kwh_m2=none,
        irradiance_source=(),
        performance_ratio_pct=none,
        pr_in_service_pct=none,
        pr_corrected_pct=none,
        coverage_pct=none,
        availability_pct=none,
        usable_days=no_counts,
        capacity_kw=none,
        pr_energy_kwh=none,
        pr_nameplate_kwh=none,
    )


def _sources(weather: Weather, counted: Mask, has_power: Mask) -> tuple[str | None, ...]:
    """Name the source of most of each month's irradiance."""
    irradiance, calendar = weather.irradiance, weather.calendar
    if irradiance is None:
        modelled = has_power & (weather.sky is not None)
        return tuple(IrradianceSource.CLEAR_SKY.value if month else None for month in modelled)
    readings = calendar.sum_by_month(count_by_day(counted))
    sources = np.where(readings > 0, irradiance.source.value, np.array(None))
    if irradiance.second_source is not None and irradiance.filled is not None:
        filled = calendar.sum_by_month(count_by_day(counted & irradiance.filled))
        sources[filled > readings / 2] = irradiance.second_source.value
    return tuple(sources.tolist())
