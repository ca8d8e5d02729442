"""Undo jumps of a logger's clock, from daylight saving or a reset, and report them as events."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from itertools import groupby

import numpy as np

from pvfleet.analysis.quality.solar_noon import MIN_DAYS, MIN_SHIFT_SLOTS, find_clock_segments
from pvfleet.model.channels import Channel
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.readings import SLOT_SECONDS, SLOTS_PER_DAY, DayGrid, Readings
from pvfleet.model.results import Event, Floats
from pvfleet.system import System, time_zone

_SLOT = np.timedelta64(SLOT_SECONDS, "s")
_SLOT_MINUTES = SLOT_SECONDS // 60
_SLOTS_PER_HOUR = 60 // _SLOT_MINUTES


@dataclass(frozen=True)
class ClockShift:
    """A period in which a clock was `slots` ahead. Its instants are UTC, and fall at night."""

    start: np.datetime64
    end: np.datetime64
    slots: int
    is_ongoing: bool


@dataclass(frozen=True)
class ClockCorrection:
    readings: Readings
    shifts: dict[Channel, tuple[ClockShift, ...]]
    #: The UTC slot of noon after correction, to which further readings can be aligned.
    noon_slot: float | None


def correct_clocks(readings: Readings, noon_slot: float | None) -> ClockCorrection:
    """Shift every clock segment to match the one whose noon is nearest to `noon_slot`.

    Without `noon_slot` the longest segment is the reference. Power and each irradiance sensor are
    corrected separately, as their loggers may differ. Temperatures and wind follow the irradiance.
    """
    if len(readings.days) < MIN_DAYS:
        return ClockCorrection(readings, {}, noon_slot)
    every_day = readings.reindex(np.arange(readings.days[0], readings.days[-1] + 1))
    shifts = {}
    for channel in (Channel.GHI, Channel.POA, Channel.AC_POWER):
        if channel in every_day.channels:
            grid = every_day.channels[channel]
            shifts[channel], noon_slot = _find_shifts(grid, every_day.days[0], noon_slot)
    if not any(shifts.values()):
        return ClockCorrection(readings, {}, noon_slot)
    return ClockCorrection(undo_shifts(every_day, shifts), shifts, noon_slot)


def undo_shifts(readings: Readings, shifts: dict[Channel, tuple[ClockShift, ...]]) -> Readings:
    """Undo shifts that were found in these readings, or in a part of them."""
    if not any(shifts.values()):
        return readings
    every_day = readings.reindex(np.arange(readings.days[0], readings.days[-1] + 1))
    of_irradiance = shifts.get(Channel.POA, shifts.get(Channel.GHI, ()))
    channels = {
        channel: _undo(grid, every_day.days[0], shifts.get(channel, of_irradiance))
        for channel, grid in every_day.channels.items()
    }
    return Readings(every_day.days, channels)


def solar_noon_slot(system: System) -> float | None:
    """Compute the UTC slot of mean solar noon from the longitude, if that is known."""
    if system.longitude is None:
        return None
    return SLOTS_PER_DAY * (0.5 - system.longitude / 360)


def clock_events(shifts: dict[Channel, tuple[ClockShift, ...]], timezone: str) -> list[Event]:
    """Make an event for each shift in power, and for each in irradiance that power lacks."""
    of_power = shifts.get(Channel.AC_POWER, ())
    of_irradiance = shifts.get(Channel.POA) or shifts.get(Channel.GHI, ())

    def is_among(shift: ClockShift, others: tuple[ClockShift, ...]) -> bool:
        return any(
            other.slots == shift.slots and other.start < shift.end and shift.start < other.end
            for other in others
        )

    def event(shift: ClockShift, what: str) -> Event:
        minutes, half_day = shift.slots * _SLOT_MINUTES, np.timedelta64(12, "h")
        return Event(
            kind=EventKind.CLOCK_SHIFT,
            starts_on=_local_date(shift.start + half_day, timezone),
            ends_on=None if shift.is_ongoing else _local_date(shift.end - half_day, timezone),
            size=float(minutes),
            size_unit="minutes",
            detail=f"The clock of {what} was {abs(minutes)} minutes "
            f"{'ahead' if minutes > 0 else 'behind'}; the analysis corrects it.",
        )

    return [
        event(shift, "power and irradiance" if is_among(shift, of_irradiance) else "power")
        for shift in of_power
    ] + [event(shift, "irradiance") for shift in of_irradiance if not is_among(shift, of_power)]


def events_during(events: list[Event], first: date, last: date) -> list[Event]:
    """Cut events to an inverter's own days. Its site's weather may go on before and after them."""
    return [
        replace(
            event,
            starts_on=max(event.starts_on, first),
            ends_on=event.ends_on and min(event.ends_on, last),
        )
        for event in events
        if event.starts_on <= last and (event.ends_on or last) >= first
    ]


def _find_shifts(
    grid: DayGrid, first_day: np.datetime64, noon_slot: float | None
) -> tuple[tuple[ClockShift, ...], float | None]:
    """Find one channel's shifts, and the slot of noon once they are undone."""
    segments = find_clock_segments(grid)
    if segments is None:
        return (), noon_slot
    noons, edges = segments.noon_slots, segments.edges
    if noon_slot is None:
        steady = noons[np.diff(edges).argmax()]
    else:
        steady = noons[np.abs(_wrapped(noons - noon_slot)).argmin()]
    ahead = [_whole_slots(each, segments.is_hourly) for each in _wrapped(noons - steady)]
    shifts = []
    for slots, run in groupby(range(len(ahead)), ahead.__getitem__):
        numbers = list(run)
        start, end = first_day + edges[[numbers[0], numbers[-1] + 1]] * _SLOT
        if slots:
            shifts.append(ClockShift(start, end, slots, is_ongoing=numbers[-1] == len(ahead) - 1))
    return tuple(shifts), float(steady)


def _whole_slots(ahead: float, is_hourly: bool) -> int:
    """Round a shift to slots, preferring whole hours, which are all that hourly data can show."""
    hours = _SLOTS_PER_HOUR * round(ahead / _SLOTS_PER_HOUR)
    if abs(ahead) < (0.75 * _SLOTS_PER_HOUR if is_hourly else MIN_SHIFT_SLOTS):
        return 0
    return hours if is_hourly or abs(ahead - hours) < 0.75 else round(ahead)


def _wrapped(slots: Floats) -> Floats:
    return (slots + SLOTS_PER_DAY / 2) % SLOTS_PER_DAY - SLOTS_PER_DAY / 2


def _undo(grid: DayGrid, first_day: np.datetime64, shifts: tuple[ClockShift, ...]) -> DayGrid:
    if not shifts:
        return grid
    recorded = np.pad(grid.ravel(), SLOTS_PER_DAY, constant_values=np.nan)
    steady = grid.flatten()
    for shift in shifts:
        start, end = ((instant - first_day) // _SLOT for instant in (shift.start, shift.end))
        segment = steady[start:end]
        segment[:] = recorded[SLOTS_PER_DAY + start + shift.slots :][: len(segment)]
    return steady.reshape(grid.shape)


def _local_date(instant: np.datetime64, timezone: str) -> date:
    utc: datetime = instant.astype("datetime64[s]").item()
    return utc.replace(tzinfo=UTC).astimezone(time_zone(timezone)).date()
