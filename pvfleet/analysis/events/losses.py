"""Report the account's outages, snow and soiling as events, and give every event its kWh."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pvfleet.analysis.decomposition.observations import percent
from pvfleet.analysis.events.spells import spells
from pvfleet.analysis.faults.ceiling import MIN_CURTAILED_DAYS
from pvfleet.analysis.losses.accounting import Accounting
from pvfleet.analysis.losses.shortfalls import PERMANENT_AFTER_DAYS
from pvfleet.analysis.numerics.day_sums import ratio
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import runs
from pvfleet.messages import format_count
from pvfleet.model.energy import LossCause
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.results import Event, Floats

#: Chosen: snow that returns within this many days is one event.
_SNOW_GAP_DAYS = 5
#: Chosen, in log performance: soiling is reported from the first loss on, if it reaches the second.
_DUSTY, _WORTH_A_VISIT, _MIN_SOILING_DAYS = -0.01, -0.03, 14

#: The cause under which the days of such an event are booked.
_CAUSES = {
    EventKind.SNOW: LossCause.SNOW,
    EventKind.SOILING: LossCause.SOILING,
    EventKind.CURTAILMENT: LossCause.CURTAILMENT,
    EventKind.SHADING: LossCause.SHADING,
    EventKind.TRACKER_FAULT: LossCause.SHADING,
    EventKind.SEGMENT: LossCause.DEGRADATION,
}
#: These cost their share of all the energy after them.
_LASTING = (EventKind.STEP, EventKind.EQUIPMENT_CHANGE, EventKind.INITIAL_LOSS)
_NOT_FAULTS = (*_LASTING, EventKind.SEGMENT, EventKind.SENSOR_STEP, EventKind.BATTERY)


def loss_events(accounting: Accounting) -> list[Event]:
    found = (_standstills, _shortfalls, _snow, _soiling)
    return [event for events in found for event in events(accounting)]


def with_energy(events: Sequence[Event], accounting: Accounting) -> list[Event]:
    """Say what each event has cost, and whether it is still going on. They must be in order.

    A ceiling that the account has put down to trips or lost strings is dropped.
    """
    days, books, done = accounting.record.calendar.days, accounting.books, []
    last_day = days[accounting.rows.stop - 1].item()
    left_kwh = books.expected_kwh
    for event in events:
        since = days >= np.datetime64(event.starts_on)
        during, lost_kwh = (
            since & (days <= np.datetime64(event.ends_on or last_day)),
            event.lost_kwh,
        )
        is_ceiling = event.kind == EventKind.CURTAILMENT and event.size_unit == "%"
        if is_ceiling and np.count_nonzero(accounting.curtailed[during]) < MIN_CURTAILED_DAYS:
            continue
        if event.kind in _CAUSES:
            lost_kwh = total_kwh(books.lost_kwh[_CAUSES[EventKind(event.kind)]], during)
        elif event.kind == EventKind.INITIAL_LOSS and event.size is not None:
            lost_kwh = total_kwh(-event.size / 100 * books.reference_kwh, since)
        elif event.kind in _LASTING and event.size is not None:
            lost_kwh = total_kwh(-event.size / 100 * left_kwh, since)
            left_kwh = left_kwh * (1 + since * event.size / 100)
        is_recent = (last_day - event.starts_on).days < PERMANENT_AFTER_DAYS
        is_fault = event.kind not in _NOT_FAULTS
        is_fault |= event.kind == EventKind.STEP and is_recent and (event.size or 0) < 0
        done.append(replace(event, lost_kwh=lost_kwh, is_open=is_fault and event.ends_on is None))
    return done


def total_kwh(by_day: Floats, days: Mask | slice) -> float | None:
    """Sum over the days on which the energy is known. None if there is no such day."""
    known = by_day[days][~np.isnan(by_day[days])]
    return float(known.sum()) if len(known) else None


def _standstills(accounting: Accounting) -> Iterator[Event]:
    days = accounting.record.calendar.days
    for rows, is_over in accounting.standstill_periods:
        yield Event(
            kind=EventKind.OUTAGE,
            starts_on=days[rows.start].item(),
            ends_on=days[rows.stop - 1].item() if is_over else None,
            size=-100.0,
            size_unit="%",
            detail=f"The inverter stood still for {format_count(rows.stop - rows.start, 'day')}. "
            "Check its error log and the grid connection.",
            lost_kwh=total_kwh(accounting.books.lost_kwh[LossCause.OUTAGE], rows),
        )


def _shortfalls(accounting: Accounting) -> Iterator[Event]:
    if (condition := accounting.condition) is None:
        return
    days, all_strings = accounting.record.calendar.days, condition.lost_strings(steps=False)
    running_kwh = accounting.books.lost_kwh[LossCause.OUTAGE] * ~accounting.mostly_still
    for each in condition.shortfalls:
        size, rows = percent(each.size), slice(each.start, each.stop)
        event = Event(
            kind=EventKind.STEP,
            starts_on=days[each.start].item(),
            ends_on=days[each.stop - 1].item() if each.is_over else None,
            size=size,
            size_unit="%",
            detail=f"Output fell by {-size:.1f} % for good. Check the strings and fuses.",
        )
        if not each.is_step:
            # Outages that overlap share a day's loss by their sizes.
            own_kwh = ratio(-each.size * running_kwh, -all_strings)
            detail = f"The inverter ran, but gave {-size:.0f} % less. Check for lost strings."
            event = replace(
                event, kind=EventKind.OUTAGE, detail=detail, lost_kwh=total_kwh(own_kwh, rows)
            )
        yield event


def _snow(accounting: Accounting) -> Iterator[Event]:
    record, lost_kwh = accounting.record, accounting.books.lost_kwh[LossCause.SNOW]
    share = np.nan_to_num(ratio(lost_kwh, lost_kwh + record.energy_kwh), nan=1)
    share = np.where(np.isnan(record.energy_kwh), np.nan, share * accounting.snowed)
    for spell in spells(record.calendar.days, share, _SNOW_GAP_DAYS):
        yield spell.event(
            EventKind.SNOW,
            f"Output was down by {-spell.pct:.0f} % on {format_count(len(spell.days), 'day')} of "
            "cold, as under snow. Check the inverter if it does not come back with the thaw.",
        )


def _soiling(accounting: Accounting) -> Iterator[Event]:
    if accounting.condition is None or (soiling := accounting.condition.soiling) is None:
        return
    days, soiling = accounting.record.calendar.days[accounting.rows], soiling[accounting.rows]
    for start, stop in runs(soiling < _DUSTY, at_least=_MIN_SOILING_DAYS):
        if (deepest := float(soiling[start:stop].min())) < _WORTH_A_VISIT:
            yield Event(
                kind=EventKind.SOILING,
                starts_on=days[start].item(),
                ends_on=days[stop - 1].item() if stop < len(days) else None,
                size=percent(deepest),
                size_unit="%",
                detail=f"Output sank by up to {-percent(deepest):.0f} %, as under dust. "
                "Check whether washing would pay.",
            )
