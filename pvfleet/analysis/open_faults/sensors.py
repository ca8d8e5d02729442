"""Find sensors that are dead, stuck, loose or drifting. All thresholds are chosen."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.messages import format_count
from pvfleet.model.alerts import AlertKind, OpenFault
from pvfleet.model.channels import Channel
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.results import Event

_NAMES = {
    Channel.POA: "irradiance sensor",
    Channel.GHI: "horizontal irradiance sensor",
    Channel.MODULE_TEMP: "module thermometer",
    Channel.AMBIENT_TEMP: "air thermometer",
}
#: A sensor that has not worked for this long was taken out of service.
_RETIRED_DAYS = 365
#: A day can be judged if the inverter gives this share of its peak for two hours.
_RUNNING_SHARE, _MIN_READINGS = 0.02, 8
#: A sensor is dark if its light accounts for less than this share of the output. A low sun can
#: bring a sound horizontal sensor down to a third.
_DARK_SHARE = 0.15
#: A module thermometer is judged from this share of peak power on, in air too warm for snow.
_BRIGHT_SHARE, _THAWED_C = 0.4, 5.0
#: At peak power, a module is warmer than the air by more than this. A thermometer that has fallen
#: off shows under the first share of its usual rise, and one that holds more than the second.
_LEAST_RISE_C, _LOOSE_SHARE, _ATTACHED_SHARE = 10.0, 0.3, 0.6
#: A thermometer's range ends at its lowest reading if it rose from just that on this many days.
_CUT_OFF_DAYS = 4
#: Drift raises an alert once it is this probable, and has added up to this much.
_SURE, _MIN_DRIFT = 0.9, 0.03
#: Its alert closes when it is less probable than this.
_DOUBTED = 0.2


class _State(IntEnum):
    """What a sensor did on one day."""

    UNKNOWN = auto()
    SOUND = auto()
    MISSING = auto()
    STUCK = auto()
    DARK = auto()
    LOOSE = auto()


_SEEN = {
    _State.MISSING: "has given no readings for {}. Check it, its cable and its logger.",
    _State.STUCK: "has been stuck for {}. Check it, its cable and its logger.",
    _State.DARK: "has been dark for {}. Check that it is uncovered and connected.",
    _State.LOOSE: "has been hardly warmer than the air for {}. Check that it is still attached.",
}


def dead_sensors(inverter: InverterData, own: Collection[Channel]) -> list[OpenFault]:
    """Find those that have failed on the last days of output. `own` are the inverter's channels."""
    filtered = inverter.filtered
    last = len(filtered.present) - int(np.argmax(count_by_day(filtered.present)[::-1] > 0))
    recent = np.arange(max(last - _RETIRED_DAYS, 0), last)
    running = filtered.power_kw[recent] >= _RUNNING_SHARE * filtered.size.peak_kw
    running &= filtered.valid_power[recent] | filtered.clipped[recent]
    is_judged = count_by_day(running) >= _MIN_READINGS
    rows, running = recent[is_judged], running[is_judged]
    faults: dict[object, OpenFault] = {}
    for channel in sorted(_NAMES.keys() & inverter.weather.channels.keys()):
        states = _states(inverter, channel, rows, running)
        days, states = rows[states != _State.UNKNOWN], states[states != _State.UNKNOWN]
        worked = np.flatnonzero(states == _State.SOUND)
        if not len(worked) or len(days) - worked[-1] <= inverter.settings.dead_sensor_days:
            continue
        first, state = int(days[worked[-1] + 1]), _State(states[-1])
        since, span = inverter.calendar.days[first].item(), format_count(last - first, "day")
        fault = _fault(channel, own, since, f"The {_NAMES[channel]} {_SEEN[state].format(span)}")
        # Sensors that fell silent together have lost their logger, which is one fault.
        cause = (since, fault.of_site) if state is _State.MISSING else channel
        if cause in faults:
            detail = f"The weather has had no readings for {span}. Check its logger and its upload."
            fault = replace(faults[cause], detail=detail)
        faults[cause] = fault
    return list(faults.values())


def _states(
    inverter: InverterData, channel: Channel, rows: NDArray[np.intp], running: Mask
) -> NDArray[np.int_]:
    """Judge a sensor on these days, by its readings while the inverter was `running`."""
    weather, size = inverter.weather, inverter.filtered.size
    values, power_kw = weather.channels[channel][rows], inverter.filtered.power_kw[rows]
    measured = running & ~np.isnan(values)
    states = np.full(len(rows), _State.SOUND)
    if channel is Channel.MODULE_TEMP and Channel.AMBIENT_TEMP in weather.channels:
        air_c = weather.channels[Channel.AMBIENT_TEMP][rows]
        bright = measured & (power_kw >= _BRIGHT_SHARE * size.peak_kw) & (air_c >= _THAWED_C)
        rise = ratio(
            sum_by_day(values - air_c, bright), sum_by_day(power_kw, bright) / size.peak_kw
        )
        rise[count_by_day(bright) < _MIN_READINGS] = np.nan
        if (rise > _LEAST_RISE_C).any():
            share = rise / np.median(rise[rise > _LEAST_RISE_C])
            states[~(share > _ATTACHED_SHARE)] = _State.UNKNOWN
            states[share < _LOOSE_SHARE] = _State.LOOSE
    while_running = np.where(measured, values, np.nan)
    low, high = np.fmin.reduce(while_running, axis=1), np.fmax.reduce(while_running, axis=1)
    states[(low == high) & (count_by_day(measured) >= _MIN_READINGS)] = _State.STUCK
    if channel in (Channel.POA, Channel.GHI):
        possible_kw = size.peak_kw / 1000 * sum_by_day(values, measured)
        states[possible_kw < _DARK_SHARE * sum_by_day(power_kw, measured)] = _State.DARK
    else:
        # Some files cut temperatures off at 0 °C. A cold day then looks stuck, and shows nothing.
        floor = np.fmin.reduce(low, initial=np.inf)
        if np.count_nonzero((low == floor) & (high > floor)) >= _CUT_OFF_DAYS:
            states[high == floor] = _State.UNKNOWN
    states[count_by_day(measured) == 0] = _State.MISSING
    return states


def wrong_sensors(
    events: Iterable[Event], diagnosis: Diagnosis | None, light: Channel, own: Collection[Channel]
) -> Iterator[OpenFault]:
    """Find a thermometer that has come loose over months, and a `light` sensor that drifts."""
    for event in events:
        if event.kind == EventKind.THERMOMETER_FAULT and event.is_open:
            yield _fault(Channel.MODULE_TEMP, own, event.starts_on, event.detail)
    if diagnosis is None or (check := diagnosis.check) is None or not check.against_sky:
        return
    if check.drift_probability >= _DOUBTED:
        fit = diagnosis.fit.decomposition
        drift = float(check.drift.mean()) / check.transposition_gain
        detail = f"The {_NAMES[light]} drifts by about {100 * drift:+.1f} %/year against the "
        detail += "clear sky. Have it cleaned and calibrated."
        is_sure = check.drift_probability >= _SURE and abs(drift) * fit.span_years >= _MIN_DRIFT
        yield replace(_fault(light, own, fit.periods[0].item(), detail), is_marginal=not is_sure)


def _fault(channel: Channel, own: Collection[Channel], since: date, detail: str) -> OpenFault:
    return OpenFault(
        kind=AlertKind.SENSOR,
        since=since,
        lost_kwh=None,
        at_stake_kwh_per_day=0.0,
        detail=detail,
        instrument=channel.value,
        of_site=channel not in own,
    )
