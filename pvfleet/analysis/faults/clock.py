"""Loggers' clocks that jump, for daylight saving or after a reset: found from the sun, and undone.

Each day's output is cut off at a low level, which leaves a block from dawn to dusk whatever the
clouds and the array's plane. A clock moves that block. Shade, snow and outages shorten it, so
only days of the usual length are asked when noon was.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.faults.seasons import DAYS_PER_YEAR, harmonics
from pvfleet.analysis.results import Event, Floats
from pvfleet.analysis.running import robust_sd, running_median
from pvfleet.analysis.sums import zero_outside
from pvfleet.channels import Channel
from pvfleet.grid import SLOT_SECONDS, SLOTS_PER_DAY, DayGrid, Readings
from pvfleet.system import System, time_zone

_SLOT = np.timedelta64(SLOT_SECONDS, "s")
_SLOT_MINUTES = SLOT_SECONDS // 60
_SLOTS_PER_HOUR = 60 // _SLOT_MINUTES
#: Diffuse light alone gives this share of a day's peak soon after sunrise, even facing west.
_CUT_OFF_SHARE = 0.02
#: Half an hour lost at one end of a day moves its noon by a quarter, which is below any shift.
_USUAL_LENGTH_SLOTS = 2.0
#: Weather moves noon by up to a slot, so half an hour is the least shift that can be found.
_LEAST_SHIFT_SLOTS = 1.5
#: The days of usual length that are compared on either side of a jump.
_WITNESS_DAYS = 9
#: A jump must stand this far out of the daily scatter, since every day of a decade is tried.
_LEAST_SHIFT_SDS = 3.0
#: With fewer days, the seasons' share in the length of a day cannot be fitted.
_LEAST_DAYS = 90
#: A day in every week shows well enough when it is light, and how often the logger writes.
_SAMPLE = slice(None, None, 7)
#: No plant gives this many kW. Some loggers' error codes are large enough to overflow a sum.
_ABSURD = 1e8


@dataclass(frozen=True)
class Shift:
    """A time in which a clock was ahead by this many slots. Instants are UTC, and fall at night."""

    start: np.datetime64
    end: np.datetime64
    slots: int
    lasts: bool


@dataclass(frozen=True)
class Corrected:
    readings: Readings
    shifts: dict[Channel, tuple[Shift, ...]]
    #: The UTC slot of noon on the corrected clock of the irradiance, if there is any.
    noon_slot: float | None


def correct_clocks(readings: Readings, noon_slot: float | None) -> Corrected:
    """The readings on a steady clock: of those that they show, the one nearest to this noon.

    Power and each light sensor are judged apart, since they often have loggers of their own.
    Temperatures and wind go with the light.
    """
    if len(readings.days) < _LEAST_DAYS:
        return Corrected(readings, {}, noon_slot)
    unbroken = readings.on(np.arange(readings.days[0], readings.days[-1] + 1))
    shifts = {}
    for channel in (Channel.GHI, Channel.POA, Channel.AC_POWER):
        if channel in unbroken.channels:
            grid = unbroken.channels[channel]
            shifts[channel], noon_slot = _find_shifts(grid, unbroken.days[0], noon_slot)
    if not any(shifts.values()):
        return Corrected(readings, {}, noon_slot)
    of_light = shifts.get(Channel.POA, shifts.get(Channel.GHI, ()))
    channels = {
        channel: _undo(grid, unbroken.days[0], shifts.get(channel, of_light))
        for channel, grid in unbroken.channels.items()
    }
    return Corrected(Readings(unbroken.days, channels), shifts, noon_slot)


def solar_noon_slot(system: System) -> float | None:
    """The UTC slot in which the sun is highest, on average over the year."""
    if system.longitude is None:
        return None
    return SLOTS_PER_DAY * (0.5 - system.longitude / 360)


def clock_events(shifts: dict[Channel, tuple[Shift, ...]], timezone: str) -> list[Event]:
    """An event for each shift of power's clock, and for those of the light that power lacks."""
    of_power = shifts.get(Channel.AC_POWER, ())
    of_light = shifts.get(Channel.POA) or shifts.get(Channel.GHI, ())

    def is_among(shift: Shift, others: tuple[Shift, ...]) -> bool:
        return any(
            other.slots == shift.slots and other.start < shift.end and shift.start < other.end
            for other in others
        )

    def event(shift: Shift, what: str) -> Event:
        minutes, half_day = shift.slots * _SLOT_MINUTES, np.timedelta64(12, "h")
        return Event(
            kind="clock_shift",
            starts_on=_local_date(shift.start + half_day, timezone),
            ends_on=None if shift.lasts else _local_date(shift.end - half_day, timezone),
            size=float(minutes),
            size_unit="minutes",
            detail=f"The clock of {what} was {abs(minutes)} minutes "
            f"{'ahead' if minutes > 0 else 'behind'}; the analysis corrects it.",
        )

    return [
        event(shift, "power and irradiance" if is_among(shift, of_light) else "power")
        for shift in of_power
    ] + [event(shift, "irradiance") for shift in of_light if not is_among(shift, of_power)]


def _find_shifts(
    grid: DayGrid, first_day: np.datetime64, noon_slot: float | None
) -> tuple[tuple[Shift, ...], float | None]:
    """The shifts of one channel, and the slot of noon once they are undone."""
    light = zero_outside(grid, (grid > 0) & (grid < _ABSURD))
    # Rows are made to start at the darkest time, which in UTC may be any.
    midnight = round(float(_middle_slot(np.sqrt(light[_SAMPLE]).sum(axis=0))) + SLOTS_PER_DAY / 2)
    midnight %= SLOTS_PER_DAY
    rows = light.ravel()[midnight : midnight - SLOTS_PER_DAY].reshape(-1, SLOTS_PER_DAY)
    cut_off = _CUT_OFF_SHARE * rows.max(axis=1)
    lit_days = np.flatnonzero(cut_off > 0)
    if len(lit_days) < _LEAST_DAYS:
        return (), noon_slot
    is_hourly = _is_hourly(rows[lit_days[_SAMPLE]])
    block = np.minimum(rows, cut_off[:, None], out=rows)
    excess = _excess_length(lit_days, block.sum(axis=1)[lit_days] / cut_off[lit_days])
    usual = np.abs(excess) < _USUAL_LENGTH_SLOTS
    days, noons = lit_days[usual], _middle_slot(block)[lit_days[usual]]
    if len(days) <= 2 * _WITNESS_DAYS:
        return (), noon_slot

    jumps = _jumps(noons, excess[usual])
    levels = midnight + _levels(days, noons, jumps)
    if noon_slot is None:
        steady = levels[np.diff([0, *jumps, len(days)]).argmax()]
    else:
        steady = levels[np.abs(_around_the_clock(levels - noon_slot)).argmin()]
    slots = [_whole_slots(ahead, is_hourly) for ahead in _around_the_clock(levels - steady)]
    changes = [index for index in range(len(jumps)) if slots[index] != slots[index + 1]]
    # A clock that jumped between two witnesses is taken to have done so halfway.
    rows_at = [0, *((days[jumps[i] - 1] + days[jumps[i]] + 1) // 2 for i in changes), len(grid)]
    starts = first_day + (np.array(rows_at) * SLOTS_PER_DAY + midnight) * _SLOT
    starts[0] = first_day
    shifts = (
        Shift(start, end, ahead, lasts=bool(end == starts[-1]))
        for (start, end), ahead in zip(
            pairwise(starts), [slots[0], *(slots[i + 1] for i in changes)], strict=True
        )
    )
    return tuple(shift for shift in shifts if shift.slots), float(steady)


def _middle_slot(block: DayGrid) -> Floats:
    """The centre of each row, taken around the clock so that it may lie across the row's ends."""
    angles = 2 * np.pi * (np.arange(SLOTS_PER_DAY, dtype=np.float32) + 0.5) / SLOTS_PER_DAY
    turned = np.arctan2(block @ np.sin(angles), block @ np.cos(angles)).astype(np.float64)
    return np.asarray(turned / (2 * np.pi) % 1 * SLOTS_PER_DAY)


def _excess_length(days: NDArray[np.intp], length_slots: Floats) -> Floats:
    """How much longer each day is than is usual at its time of year."""
    seasons = np.vstack([np.ones(len(days)), harmonics(days / DAYS_PER_YEAR, 2)])
    usual = np.ones(len(days), bool)
    # The first curve is pulled down by short days, so it is fitted again without them.
    for tolerance in (3, 1.5, 1):
        excess = length_slots - _least_squares(seasons[:, usual], length_slots[usual]) @ seasons
        excess -= np.median(excess)
        usual = np.abs(excess) < tolerance * _USUAL_LENGTH_SLOTS
    return np.asarray(excess)


def _jumps(noons: Floats, excess_length: Floats) -> list[int]:
    """The positions of the first noons after each jump."""
    reach = _WITNESS_DAYS // 2
    level = running_median(noons, reach)
    change, lengthening = np.zeros((2, len(noons)))
    for moved, medians in ((change, level), (lengthening, running_median(excess_length, reach))):
        moved[_WITNESS_DAYS:-reach] = (
            medians[_WITNESS_DAYS + reach :] - medians[reach:-_WITNESS_DAYS]
        )
    # A clock moves dawn and dusk alike. One of them alone moves the length twice as far as noon.
    change[np.abs(lengthening) > np.abs(change)] = 0
    least = max(_LEAST_SHIFT_SLOTS, _LEAST_SHIFT_SDS * robust_sd(np.diff(noons)) / np.sqrt(2))
    jumps = []
    while np.abs(change).max() >= least:
        near = int(np.abs(change).argmax())
        # The medians differ for some days around a jump. It lies where the noons change sides.
        before, after = level[near - reach - 1], level[near + reach]
        window = noons[near - _WITNESS_DAYS : near + _WITNESS_DAYS]
        misfit = np.cumsum(np.abs(window - before) - np.abs(window - after))
        jumps.append(near - _WITNESS_DAYS + int(misfit[:-1].argmin()) + 1)
        change[near - _WITNESS_DAYS : near + _WITNESS_DAYS] = 0
    return sorted(set(jumps))


def _levels(days: NDArray[np.intp], noons: Floats, jumps: list[int]) -> Floats:
    """The noon between each two jumps, free of the equation of time and other seasonal sway."""
    stretch = np.searchsorted(jumps, np.arange(len(days)), side="right")
    in_stretch = stretch == np.arange(len(jumps) + 1)[:, None]
    design = np.vstack([in_stretch, harmonics(days / DAYS_PER_YEAR, 2)])
    return _least_squares(design, running_median(noons, 2))[: len(in_stretch)]


def _least_squares(design: Floats, values: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(design @ design.T, design @ values)[0], np.float64)


def _is_hourly(rows: DayGrid) -> bool:
    """Hourly readings repeat in three slots of four, and half-hourly ones in two."""
    lit = rows[:, 1:] > 0
    repeats = lit & (rows[:, 1:] == rows[:, :-1])
    return bool(np.count_nonzero(repeats) > 0.625 * np.count_nonzero(lit))


def _whole_slots(ahead: float, is_hourly: bool) -> int:
    """Most shifts are whole hours, and hourly readings can show no others."""
    hours = _SLOTS_PER_HOUR * round(ahead / _SLOTS_PER_HOUR)
    if abs(ahead) < (0.75 * _SLOTS_PER_HOUR if is_hourly else _LEAST_SHIFT_SLOTS):
        return 0
    return hours if is_hourly or abs(ahead - hours) < 0.75 else round(ahead)


def _around_the_clock(slots: Floats) -> Floats:
    return (slots + SLOTS_PER_DAY / 2) % SLOTS_PER_DAY - SLOTS_PER_DAY / 2


def _undo(grid: DayGrid, first_day: np.datetime64, shifts: tuple[Shift, ...]) -> DayGrid:
    if not shifts:
        return grid
    stamped = np.pad(grid.ravel(), SLOTS_PER_DAY, constant_values=np.nan)
    steady = grid.flatten()
    for shift in shifts:
        start, end = ((instant - first_day) // _SLOT for instant in (shift.start, shift.end))
        stretch = steady[start:end]
        stretch[:] = stamped[SLOTS_PER_DAY + start + shift.slots :][: len(stretch)]
    return steady.reshape(grid.shape)


def _local_date(instant: np.datetime64, timezone: str) -> date:
    seconds = int(instant.astype("datetime64[s]").astype(np.int64))
    return datetime.fromtimestamp(seconds, UTC).astimezone(time_zone(timezone)).date()
