"""An inverter's input to the analysis, and the grids and aggregates that the methods work on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import TypeVar

from pvfleet.analysis.numerics.day_sums import ratio
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.performance.clear_days import clear_day_index
from pvfleet.analysis.performance.daily import (
    DailyPerformance,
    daily_performance,
    effective_irradiance,
)
from pvfleet.analysis.performance.filtering import FilteredReadings
from pvfleet.analysis.performance.in_service import InService, in_service
from pvfleet.analysis.performance.monthly import monthly_aggregates, with_monthly_totals
from pvfleet.analysis.performance.series import require_months
from pvfleet.analysis.performance.totals import DailyTotals, daily_totals
from pvfleet.analysis.quality import masks
from pvfleet.analysis.quality.clear_sky_periods import ClearPeriods, find_clear_periods
from pvfleet.analysis.quality.exclusions import Periods
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import DayGrid, Days, Readings
from pvfleet.model.results import Floats, InsufficientDataError, Monthly
from pvfleet.system import System

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class InverterRecord:
    """One inverter's metadata, stored readings, exclusions and recorded changes."""

    key: str
    system: System
    #: Its own readings, possibly none. Weather among them overrides the site's, value by value.
    readings: Readings
    #: Inclusive local dates that leave every rate, but still count as energy.
    excluded: tuple[tuple[date, date], ...] = ()
    #: In order of date. The capacities of `system` hold before the first.
    changes: tuple[EquipmentChange, ...] = ()
    totals: EnergyTotals = field(default_factory=EnergyTotals)


@dataclass(frozen=True, kw_only=True)
class InverterData:
    """One inverter's grids and aggregates, with a row for each day of `calendar`.

    This is large, some 10 MB a decade. The clear-sky fallback is computed only if it is used.
    """

    settings: AnalysisSettings
    weather: Weather
    filtered: FilteredReadings
    #: The system's if it states one, else the setting.
    temp_coefficient_pct: float
    totals: DailyTotals
    in_service: InService
    monthly: Monthly
    #: The measured irradiance corrected for temperature, and daily performance against it. Both
    #: are None without an irradiance sensor.
    effective_w_m2: DayGrid | None
    daily: DailyPerformance | None

    @property
    def calendar(self) -> Calendar:
        return self.weather.calendar

    @property
    def usable_months(self) -> Mask:
        return self.monthly.usable_days >= self.settings.min_usable_days

    @cached_property
    def clear_periods(self) -> ClearPeriods | None:
        """The clear periods that the power shows, or None without a position."""
        if self.weather.sky is None:
            return None
        filtered = self.filtered
        producing = filtered.power_kw >= masks.STANDSTILL_SHARE * filtered.size.peak_kw
        return find_clear_periods(
            self.calendar,
            filtered.power_kw,
            self.weather.sky.clear_w_m2,
            usable=filtered.valid_power & producing,
            clipped=filtered.clipped,
        )

    @cached_property
    def clear_sky_daily(self) -> DailyPerformance | None:
        """Daily performance in the clear periods, against a clear-sky model."""
        return None if self.clear_periods is None else self.weighted_daily(None, modelled=True)

    @cached_property
    def clear_day_totals(self) -> tuple[Days, Floats]:
        """The clear days among the whole ones, with their energy in % of the season's usual.

        Raises `InsufficientDataError` if there are too few whole days.
        """
        whole, sky = self.totals.whole_days, self.weather.sky
        assert whole is not None
        clear = 1.0 if sky is None else whole.insolation_kwh_m2(sky.clear_w_m2)
        response = ratio(whole.comparable_kwh, clear + 0 * whole.comparable_kwh)
        days = self.calendar.days[response > 0]
        require_months(days)
        index = clear_day_index(days, response[response > 0])
        return days[index.is_clear], 100 * index.values[index.is_clear]

    def effective(self, irradiance_w_m2: DayGrid) -> DayGrid:
        """Correct any irradiance for the temperature that the cells would have in it."""
        cell_temp_c = self.weather.cell_temp_under(irradiance_w_m2)
        return effective_irradiance(irradiance_w_m2, cell_temp_c, self.temp_coefficient_pct)

    def weighted_daily(self, weights: DayGrid | None, *, modelled: bool) -> DailyPerformance:
        """Compute `daily` or `clear_sky_daily`, whichever exists, from weighted readings."""
        selected, light_w_m2 = self.filtered.for_rates, self.weather.irradiance_w_m2
        effective = self.effective_w_m2
        if modelled and self.clear_periods:
            selected, light_w_m2 = self.clear_periods.clear, self.clear_periods.irradiance_w_m2
            effective = self.effective(light_w_m2)
        assert light_w_m2 is not None
        assert effective is not None
        return daily_performance(
            self.filtered, selected, light_w_m2, effective, modelled=modelled, weights=weights
        )

    def by_sensor_else_clear_sky(self, compute: Callable[[DailyPerformance], _Result]) -> _Result:
        """Apply `compute` to `daily` or, if that is missing or too short, `clear_sky_daily`."""
        # Keep the text only: the error's traceback would hold these grids in a reference cycle.
        reason = (
            "no irradiance readings and no position; "
            "ingest weather, or register latitude and longitude"
        )
        if self.daily is not None:
            try:
                return compute(self.daily)
            except InsufficientDataError as error:
                reason = str(error)
        if self.clear_sky_daily is not None:
            try:
                return compute(self.clear_sky_daily)
            except InsufficientDataError as error:
                if self.daily is None:
                    reason = f"in clear periods, {error}"
        raise InsufficientDataError(reason)


def aggregate(
    readings: Readings,
    weather: Weather,
    filtered: FilteredReadings,
    system: System,
    settings: AnalysisSettings,
    stated_totals: EnergyTotals | None = None,
    excluded: Periods = (),
) -> InverterData:
    """Sum the filtered readings into daily and monthly performance."""
    stated = system.temp_coefficient_pct
    coefficient_pct = settings.temp_coefficient_pct if stated is None else stated
    effective = daily = None
    if (irradiance_w_m2 := weather.irradiance_w_m2) is not None:
        effective = effective_irradiance(irradiance_w_m2, weather.cell_temp_c, coefficient_pct)
        daily = daily_performance(
            filtered, filtered.for_rates, irradiance_w_m2, effective, modelled=False
        )
    totals = daily_totals(readings, weather, filtered, stated_totals or EnergyTotals(), excluded)
    served = in_service(weather, filtered, totals.whole_days, effective, coefficient_pct)
    monthly = monthly_aggregates(
        totals,
        weather,
        filtered,
        served,
        commissioned_on=system.commissioned_on,
        sunlit_w_m2=settings.outage_irradiance_w_m2,
    )
    if totals.whole_days is not None:
        monthly = with_monthly_totals(monthly, totals.whole_days, weather, filtered)
    return InverterData(
        settings=settings,
        weather=weather,
        filtered=filtered,
        temp_coefficient_pct=coefficient_pct,
        totals=totals,
        in_service=served,
        monthly=monthly,
        effective_w_m2=effective,
        daily=daily,
    )
