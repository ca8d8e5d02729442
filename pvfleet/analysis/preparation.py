"""Take one inverter through stages 1 to 4 of `site`, from stored readings to daily performance.

No stage sees an excluded reading. Only the monthly totals count them, from a second pass.
"""

from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.events.instruments import battery_event, gap_events, thermometer_events
from pvfleet.analysis.performance.excluded_months import with_excluded_months
from pvfleet.analysis.performance.filtering import KeptPart, filter_readings
from pvfleet.analysis.performance.inverter_data import InverterData, InverterRecord, aggregate
from pvfleet.analysis.quality.battery import battery_period
from pvfleet.analysis.quality.exclusions import Periods, without_periods
from pvfleet.analysis.quality.ruled_lines import without_ruled_lines
from pvfleet.analysis.quality.time_shifts import (
    ClockCorrection,
    clock_events,
    correct_clocks,
    events_during,
    undo_shifts,
)
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site_cache import SiteCache
from pvfleet.analysis.weather.site_weather import SiteWeather
from pvfleet.model.channels import Channel
from pvfleet.model.readings import SLOTS_PER_DAY, Readings
from pvfleet.model.results import Event

_BATTERY_NOTE = "output passes through a battery, and those days are left out"


@dataclass(frozen=True)
class Prepared:
    inverter: InverterData
    #: The same with the excluded readings, for the totals.
    whole: InverterData
    #: What was found wrong with the clocks, the logger and the instruments.
    events: list[Event]
    #: Faults of the whole record, for every rate's warnings or reason.
    notes: tuple[str, ...]
    #: The channels of the inverter's own readings, and the periods that no rate counts.
    own_channels: frozenset[Channel]
    excluded: Periods


def prepare(record: InverterRecord, site: SiteCache, settings: AnalysisSettings) -> Prepared:
    # 1. Drop what was not measured or is excluded, and correct clocks.
    system = record.system
    measured, ruled = without_ruled_lines(record.readings)
    if record.totals and Channel.AC_POWER not in measured.channels:
        no_power = np.full((len(measured.days), SLOTS_PER_DAY), np.nan, np.float32)
        measured = Readings(measured.days, {**measured.channels, Channel.AC_POWER: no_power})
    battery = battery_period(
        without_periods(measured, record.excluded, system.timezone), system.latitude
    )
    excluded = (*record.excluded, battery) if battery else record.excluded
    record = replace(record, readings=measured, excluded=excluded)
    kept, dropped = _without_excluded(record)
    site_clock, site_weather = site.corrected(system, dropped)
    if battery and not dropped:  # All output is late, and no clock is to blame.
        clock = ClockCorrection(kept, {}, None)
    else:
        clock = correct_clocks(kept, site_clock.noon_slot)
    readings = clock.readings
    # 2. Weather.
    weather = site_weather.for_inverter(system, readings, record.totals)
    # 3. Filter.
    masked = () if dropped else excluded
    filtered = filter_readings(
        readings, weather, system, masked, settings, record.changes, totals=record.totals
    )
    # 4. Aggregate.
    inverter = whole = aggregate(
        readings, weather, filtered, system, settings, record.totals, excluded
    )
    if dropped:
        whole = _with_excluded(record, inverter, site.whole(site_clock), clock)
        inverter = replace(inverter, filtered=replace(filtered, removed=_removed(inverter, whole)))

    events = [*thermometer_events(inverter), *gap_events(inverter, excluded, measured.days, ruled)]
    if len(days := inverter.calendar.days[filtered.present.any(axis=1)]):
        shifts = clock_events(site_clock.shifts | clock.shifts, system.timezone)
        events += events_during(shifts, days[0].item(), days[-1].item())
    notes = filtered.notes
    if battery:
        events.append(battery_event(battery, measured.days[-1].item()))
        notes += (_BATTERY_NOTE,)
    return Prepared(inverter, whole, events, notes, frozenset(kept.channels), excluded)


def _without_excluded(record: InverterRecord) -> tuple[Readings, Periods]:
    """Return the readings to analyse, and the periods that were dropped from them.

    If no output would remain there is no rate to protect, and the periods are only masked.
    """
    if record.excluded:
        kept = without_periods(record.readings, record.excluded, record.system.timezone)
        if np.any(kept.channels.get(Channel.AC_POWER, 0) > np.float32(0)):
            return kept, record.excluded
    return record.readings, ()


def _with_excluded(
    record: InverterRecord, kept: InverterData, site_weather: SiteWeather, clock: ClockCorrection
) -> InverterData:
    """Run stages 2 to 4 on the whole record, by the clocks and the size of the kept part."""
    system, settings = record.system, kept.settings
    readings = undo_shifts(record.readings, clock.shifts)
    weather = site_weather.for_inverter(system, readings, record.totals)
    part = KeptPart(kept.filtered.size, kept.calendar.days[kept.filtered.wrong_days])
    filtered = filter_readings(
        readings, weather, system, record.excluded, settings, record.changes, part
    )
    whole = aggregate(readings, weather, filtered, system, settings, record.totals, record.excluded)
    monthly = with_excluded_months(kept.monthly, whole.monthly, whole.calendar, record.excluded)
    return replace(whole, monthly=monthly)


def _removed(kept: InverterData, whole: InverterData) -> dict[str, int]:
    """Add the excluded readings to the masks' counts. Those of the night count as night."""
    removed = dict(kept.filtered.removed)
    dropped = int(
        np.count_nonzero(whole.filtered.present) - np.count_nonzero(kept.filtered.present)
    )
    if "night" in removed:
        dark = min(max(whole.filtered.removed.get("night", 0) - removed["night"], 0), dropped)
        removed["night"] += dark
        dropped -= dark
    return removed | {"excluded": dropped}
