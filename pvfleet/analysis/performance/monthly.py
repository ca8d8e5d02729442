"""Compute the monthly aggregates. Every ratio is a ratio of sums over the same intervals."""

from dataclasses import replace
from datetime import date

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, ratio
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.performance.filtering import FilteredReadings
from pvfleet.analysis.performance.in_service import InService
from pvfleet.analysis.performance.totals import DailyTotals
from pvfleet.analysis.performance.whole_days import WholeDays, whole_months_kwh
from pvfleet.analysis.quality import masks
from pvfleet.analysis.weather.irradiance_sources import IrradianceSource
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.results import Floats, Monthly


def monthly_aggregates(
    totals: DailyTotals,
    weather: Weather,
    filtered: FilteredReadings,
    in_service: InService,
    *,
    commissioned_on: date | None,
    sunlit_w_m2: float,
) -> Monthly:
    calendar, power_kw, size = weather.calendar, filtered.power_kw, filtered.size

    def total(by_day: Floats) -> Floats:
        has_any = calendar.sum_by_month(~np.isnan(by_day)) > 0
        return np.where(has_any, calendar.sum_by_month(np.nan_to_num(by_day)), np.nan)

    def count(where: Mask) -> Floats:
        return calendar.sum_by_month(count_by_day(where))

    def performance_pct(insolation_kwh_m2: Floats) -> Floats:
        nameplate_kwh = size.capacity_kw * total(filtered.growth * insolation_kwh_m2)
        return 100 * ratio(total(filtered.growth * in_service.energy_kwh), nameplate_kwh)

    if (irradiance_w_m2 := weather.irradiance_w_m2) is None:
        irradiance_w_m2 = np.full_like(power_kw, np.nan)
    energy_kwh, daylight = total(totals.energy_kwh), totals.daylight
    covered = filtered.valid_with_irradiance
    if totals.whole_days is not None:
        by_total = totals.whole_days.from_total & (totals.insolation_kwh_m2 > 0)
        covered = covered | by_total[:, None] | (filtered.possible & totals.is_fetched[:, None])
    sunlit = filtered.valid_with_irradiance & (irradiance_w_m2 >= sunlit_w_m2)
    producing = power_kw >= masks.STANDSTILL_SHARE * size.peak_kw
    origin = np.datetime64(commissioned_on, "M") if commissioned_on else calendar.first_month
    pr_energy_kwh = total(totals.paired_kwh)
    pr_nameplate_kwh = size.capacity_kw * total(filtered.growth * totals.insolation_kwh_m2)
    last_days = np.flatnonzero(np.diff(calendar.month_of_day, append=-1))
    return Monthly(
        month=calendar.months,
        month_age=(calendar.months - origin).astype(np.int64),
        energy_kwh=energy_kwh,
        insolation_kwh_m2=total(totals.insolation_kwh_m2),
        irradiance_source=_sources(weather, totals, ~np.isnan(energy_kwh)),
        performance_ratio_pct=100 * ratio(pr_energy_kwh, pr_nameplate_kwh),
        pr_in_service_pct=performance_pct(in_service.insolation_kwh_m2),
        pr_corrected_pct=performance_pct(in_service.effective_kwh_m2),
        coverage_pct=100 * ratio(count(covered & daylight), count(daylight)),
        availability_pct=100 * ratio(count(sunlit & producing), count(sunlit)),
        usable_days=calendar.sum_by_month(in_service.is_usable).astype(np.int64),
        capacity_kw=size.capacity_kw * filtered.growth[last_days],
        pr_energy_kwh=pr_energy_kwh,
        pr_nameplate_kwh=pr_nameplate_kwh,
    )


def with_monthly_totals(
    monthly: Monthly, days: WholeDays, weather: Weather, filtered: FilteredReadings
) -> Monthly:
    """Put in the months that have only a total. Nothing tells whether they were in service."""
    calendar, is_total = weather.calendar, ~np.isnan(days.monthly_total_kwh)
    if not is_total.any():
        return monthly
    insolation, nameplate_kwh = np.full((2, len(is_total)), np.nan)
    if (w_m2 := weather.completed_w_m2) is not None:
        by_day = days.insolation_kwh_m2(w_m2)
        unless_whole = 0 * whole_months_kwh(calendar, days, filtered.growth)
        insolation = calendar.sum_by_month(by_day) + unless_whole
        nameplate_kwh = filtered.size.capacity_kw * calendar.sum_by_month(by_day * filtered.growth)
        nameplate_kwh += unless_whole
    performance_pct = 100 * ratio(days.monthly_total_kwh, nameplate_kwh)
    has_ratio = ~np.isnan(performance_pct)
    source = _fetched_source(weather) if weather.irradiance is None else weather.irradiance.source
    columns = {
        "energy_kwh": days.monthly_total_kwh,
        "insolation_kwh_m2": insolation,
        "performance_ratio_pct": performance_pct,
        "pr_in_service_pct": performance_pct,
        "pr_corrected_pct": np.nan,
        "coverage_pct": 100.0 * has_ratio,
        "availability_pct": np.nan,
        "usable_days": np.bincount(calendar.month_of_day) * (performance_pct > 0),
        "pr_energy_kwh": days.monthly_total_kwh + 0 * nameplate_kwh,
        "pr_nameplate_kwh": nameplate_kwh,
    }
    sources = np.array(monthly.irradiance_source, object)
    sources[is_total] = np.where(has_ratio, source.value, np.array(None))[is_total]
    return replace(
        monthly,
        irradiance_source=tuple(sources),
        **{name: np.where(is_total, new, getattr(monthly, name)) for name, new in columns.items()},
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


def _sources(weather: Weather, totals: DailyTotals, has_power: Mask) -> tuple[str | None, ...]:
    """Name the source of most of each month's irradiance."""
    irradiance, calendar = weather.irradiance, weather.calendar
    sources = np.full(len(has_power), None)
    days = calendar.sum_by_month(totals.insolation_kwh_m2 > 0)
    if irradiance is None:
        sources[has_power & (weather.sky is not None)] = IrradianceSource.CLEAR_SKY.value
    else:
        sources[days > 0] = irradiance.source.value
        if irradiance.second_source is not None and irradiance.filled is not None:
            readings = calendar.sum_by_month(count_by_day(totals.counted))
            filled = calendar.sum_by_month(count_by_day(totals.counted & irradiance.filled))
            sources[filled > readings / 2] = irradiance.second_source.value
    sources[calendar.sum_by_month(totals.is_fetched) > days / 2] = _fetched_source(weather).value
    return tuple(sources.tolist())


def _fetched_source(weather: Weather) -> IrradianceSource:
    irradiance = weather.fetched.irradiance if weather.fetched else None
    is_horizontal = irradiance is not None and irradiance.source is IrradianceSource.GHI
    return IrradianceSource.FETCHED_GHI if is_horizontal else IrradianceSource.FETCHED
