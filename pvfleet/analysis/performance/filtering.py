"""Apply the quality masks in order, and count the readings that each one removes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.performance.capacity import (
    InverterSize,
    growth,
    measure_size,
    scaled,
    size_from_totals,
)
from pvfleet.analysis.performance.equipment import (
    EquipmentPeriod,
    by_dc_capacity,
    equipment_periods,
)
from pvfleet.analysis.quality import masks
from pvfleet.analysis.quality.exclusions import Periods
from pvfleet.analysis.quality.power_scale import check_scale, days_beyond
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.channels import Channel
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import DayGrid, Days, Readings
from pvfleet.model.results import Floats
from pvfleet.system import System

#: Chosen: over a year, even an array on a wall or a small inverter peaks above this share.
_MIN_PEAK_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class FilteredReadings:
    """An inverter's power, and subsets of its readings as masks that are true for members."""

    #: On the rows of the weather's calendar, scaled to the first capacity. NaN where impossible.
    power_kw: DayGrid
    size: InverterSize
    #: By day: the DC capacity in force over the first.
    growth: Floats
    #: The readings that the logger gave, possible or not.
    present: Mask
    #: By day: whether all its power is impossible, as in the wrong unit.
    wrong_days: Mask
    #: Power that is possible. This counts as energy.
    possible: Mask
    #: Possible power that is not frozen, clipped or excluded.
    valid_power: Mask
    #: Possible power with credible irradiance. Outages, clipping and exclusions are among them.
    valid_with_irradiance: Mask
    #: What passes every mask. Empty without an irradiance sensor.
    for_rates: Mask
    #: Power at the inverter's limit, and at that or one that was set for the day.
    at_limit: Mask
    clipped: Mask
    #: By mask name: how many readings it removed from those that the earlier masks had left.
    removed: Mapping[str, int]
    #: What is wrong with the unit of power or the capacity, and how to put it right.
    notes: tuple[str, ...]


@dataclass(frozen=True)
class KeptPart:
    """What the readings outside the excluded periods showed."""

    size: InverterSize
    wrong_days: Days

    def size_for(self, periods: Sequence[EquipmentPeriod]) -> InverterSize:
        """Restate the size for the whole record, which may start under an earlier capacity."""
        capacity_kw = periods[0].dc_capacity_kw or self.size.capacity_kw
        factor = capacity_kw / self.size.capacity_kw
        return replace(
            self.size,
            capacity_kw=capacity_kw,
            peak_kw=factor * self.size.peak_kw,
            kw_per_w_m2=factor * self.size.kw_per_w_m2,
            limits_kw=self.size.limits_kw
            if len(periods) == len(self.size.limits_kw)
            else tuple(period.ac_capacity_kw for period in periods),
        )


def filter_readings(
    readings: Readings,
    weather: Weather,
    system: System,
    excluded_periods: Periods,
    settings: AnalysisSettings,
    changes: Sequence[EquipmentChange] = (),
    kept: KeptPart | None = None,
    totals: EnergyTotals | None = None,
) -> FilteredReadings:
    """Lay out the power by local day, measure the inverter's size, and apply the masks.

    With `kept`, the readings are judged by the size of that part, and have no say in it.
    """
    calendar = weather.calendar
    stored_kw = calendar.localize(readings.days, readings.channels[Channel.AC_POWER])
    stored_kw[np.isinf(stored_kw)] = np.nan
    present = ~np.isnan(stored_kw)
    periods = equipment_periods(calendar.days, system, changes)
    if kept is None and totals and not (stored_kw > 0).any():
        kept = KeptPart(size_from_totals(totals, periods), calendar.days[:0])
    if kept is None:
        credible_kw, wrong_days, notes = _screened(stored_kw, weather, periods)
        size = measure_size(credible_kw, weather.irradiance_w_m2, periods)
        notes += _oversize_notes(size, weather)
    else:
        size, notes = kept.size_for(periods), ()
        wrong_days = np.isin(calendar.days, kept.wrong_days)
    growth_by_day = growth(periods, size.capacity_kw)
    power_kw = scaled(stored_kw, growth_by_day)
    if kept is not None:
        wrong_days |= days_beyond(power_kw, size.capacity_kw)
    impossible = masks.impossible_power(power_kw, size.capacity_kw) | wrong_days[:, None]
    impossible &= present
    possible = present & ~impossible
    power_kw[impossible] = np.nan
    clipped = at_limit = _at_limit(power_kw, size, periods)
    if (light_w_m2 := weather.measured_or_clear_w_m2) is not None:
        clipped = at_limit | masks.daily_plateau(power_kw, light_w_m2, kw_per_w_m2=size.kw_per_w_m2)
    frozen = masks.frozen(power_kw, floor=masks.STANDSTILL_SHARE * size.peak_kw) & ~clipped
    excluded = weather.calendar.days_within(excluded_periods)[:, None]
    valid_power = possible & ~(frozen | clipped | excluded)

    if weather.irradiance is None:
        valid_with_irradiance = for_rates = np.zeros_like(present)
        in_order = {"impossible_power": impossible, "frozen": frozen}
        _, removed = _apply(present, in_order | {"clipping": clipped, "excluded": excluded})
    else:
        irradiance_w_m2, unscaled = weather.irradiance.w_m2, weather.irradiance.unscaled
        unknown = np.isnan(irradiance_w_m2)
        # A sensor frozen at noon would otherwise make an outage of every night.
        frozen |= weather.frozen_irradiance
        unfrozen_w_m2 = np.where(weather.frozen_irradiance, np.float32(np.nan), irradiance_w_m2)
        sunlit_w_m2 = settings.outage_irradiance_w_m2
        outage_days = masks.outage_days(
            power_kw, unfrozen_w_m2, peak_kw=size.peak_kw, sunlit_w_m2=sunlit_w_m2
        )
        dead = masks.dead_sensor(
            power_kw, irradiance_w_m2, peak_kw=size.peak_kw, kw_per_w_m2=size.kw_per_w_m2
        )
        valid_with_irradiance = possible & ~(unknown | dead | frozen)
        in_order = {
            "impossible_light": unknown & weather.impossible_light,
            "no_irradiance": unknown,
            "night": masks.night(irradiance_w_m2) & ~dead,
            "impossible_power": impossible,
            "outage_day": outage_days[:, None],
            "dead_sensor": dead & ~frozen,
            "frozen": frozen,
            "clipping": clipped,
            "other_sensor": np.zeros_like(present) if unscaled is None else unscaled,
            "excluded": excluded,
        }
        for_rates, removed = _apply(present, in_order)
    # This mask takes one weather value and leaves the reading, so it stands outside the order.
    removed["impossible_weather"] = int(np.count_nonzero(present & weather.impossible_weather))
    return FilteredReadings(
        power_kw=power_kw,
        size=size,
        growth=growth_by_day,
        present=present,
        wrong_days=wrong_days,
        possible=possible,
        valid_power=valid_power,
        valid_with_irradiance=valid_with_irradiance,
        for_rates=for_rates,
        at_limit=at_limit,
        clipped=clipped,
        removed=removed,
        notes=notes,
    )


def _screened(
    stored_kw: DayGrid, weather: Weather, periods: Sequence[EquipmentPeriod]
) -> tuple[DayGrid, Mask, tuple[str, ...]]:
    """Return the power that may set the size, the days on the wrong scale, and notes on those."""
    credible_kw, wrong_days = stored_kw.copy(), []
    notes: list[str] = []
    for rows, capacity_kw in by_dc_capacity(periods):
        power_kw = credible_kw[rows]
        scale = check_scale(weather.calendar.days[rows], power_kw, capacity_kw)
        power_kw[power_kw > scale.ceiling_kw] = power_kw[scale.wrong_days] = np.nan
        wrong_days.append(scale.wrong_days)
        notes += scale.notes
    return credible_kw, np.concatenate(wrong_days), tuple(notes)


def _oversize_notes(size: InverterSize, weather: Weather) -> tuple[str, ...]:
    """Note a capacity far above the output, where there is no performance ratio to show it."""
    is_judged = weather.irradiance is None and len(weather.calendar.months) > 12
    if not is_judged or size.peak_kw >= _MIN_PEAK_SHARE * size.capacity_kw:
        return ()
    return (
        f"power peaks at only {size.peak_kw:,.3g} kW of {size.capacity_kw:,g} kW: "
        "the capacity or the unit of power is probably wrong",
    )


def _at_limit(power_kw: DayGrid, size: InverterSize, periods: Sequence[EquipmentPeriod]) -> Mask:
    clipped = np.zeros(power_kw.shape, bool)
    for period, limit_kw in zip(periods, size.limits_kw, strict=True):
        if limit_kw is not None:
            limit_kw /= (period.dc_capacity_kw or size.capacity_kw) / size.capacity_kw
            clipped[period.rows] |= masks.clipping(power_kw[period.rows], limit_kw=limit_kw)
    return clipped


def _apply(present: Mask, in_order: Mapping[str, Mask]) -> tuple[Mask, dict[str, int]]:
    """Return the readings that remain after these masks, and how many each removed."""
    remaining, removed = present.copy(), {}
    count = np.count_nonzero(remaining)
    for name, mask in in_order.items():
        remaining &= ~mask
        before, count = count, np.count_nonzero(remaining)
        removed[name] = int(before - count)
    return remaining, removed
