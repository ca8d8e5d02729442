"""Report what is wrong with the measuring: a loose thermometer, a battery and gaps in the data."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from pvfleet.analysis.events.spells import spells
from pvfleet.analysis.numerics.day_sums import count_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import first_to_last
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.quality.exclusions import Periods
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.readings import Days
from pvfleet.model.results import Event

#: Chosen: a shorter gap is a late upload or a dark day. Ruled lines a week apart are one event.
_MIN_GAP_DAYS, _RULED_GAP_DAYS = 3, 7


def thermometer_events(inverter: InverterData) -> Iterator[Event]:
    check = inverter.weather.thermometer
    if check is None or not check.distrust:
        return
    lowest = check.rise.min()
    loose = np.flatnonzero(check.rise < (check.sound_rise + lowest) / 2)
    yield Event(
        kind=EventKind.THERMOMETER_FAULT,
        starts_on=check.days[loose[0]].item(),
        ends_on=None if loose[-1] == len(check.days) - 1 else check.days[loose[-1]].item(),
        size=100 * float(lowest / check.sound_rise - 1),
        size_unit="%",
        detail=f"The module thermometer's rise over the air fell from {check.sound_rise:.0f} to "
        f"{max(lowest, 0):.0f} °C per kW/m², so a model stands in for it. "
        "Check that it is still attached.",
    )


def battery_event(period: tuple[date, date], last_day: date) -> Event:
    return Event(
        kind=EventKind.BATTERY,
        starts_on=period[0],
        ends_on=None if period[1] >= last_day else period[1],
        size=None,
        size_unit=None,
        detail="Output goes on in the dark, as through a battery, so these days are in no rate. "
        "Load the array's own production, if the inverter logs it.",
    )


def gap_events(
    inverter: InverterData, excluded: Periods, utc_days: Days, ruled_slots: Mask | None
) -> Iterator[Event]:
    """Report the days without any power, and those with a ruled line in these UTC days' slots."""
    calendar, measured = inverter.calendar, count_by_day(inverter.filtered.present) > 0
    if (whole := inverter.totals.whole_days) is not None:
        measured |= whole.from_total | ~np.isnan(whole.monthly_total_kwh)[calendar.month_of_day]
    days, ruled = calendar.days, np.zeros_like(measured)
    if ruled_slots is not None:
        ruled = count_by_day(calendar.localize(utc_days, ruled_slots.astype(np.float32)) > 0) > 0
    included = ~calendar.days_within(excluded)
    missing = first_to_last(measured) & ~measured & ~ruled
    for spell in spells(days, (ruled & included).astype(np.float64), _RULED_GAP_DAYS):
        yield spell.event(
            EventKind.DATA_GAP,
            "The readings run in a straight line, as where a portal fills a gap, and are left "
            "out. Check the logger's connection.",
        )
    for spell in spells(days, (missing & included).astype(np.float64), 1):
        if (count := len(spell.days)) >= _MIN_GAP_DAYS:
            detail = f"There are no readings for {count} days. Ask the portal for them again."
            yield spell.event(EventKind.DATA_GAP, detail)
