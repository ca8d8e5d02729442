"""Find sensors that are dead, stuck, loose or drifting. All thresholds are chosen."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, sum_by_day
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
#: Drift raises an alert once it is this probable, and has added up to this much.
_SURE, _MIN_DRIFT = 0.95, 0.03


def dead_sensors(inverter: InverterData, own: Collection[Channel]) -> list[OpenFault]:
    """Find those that have missed the last days of output. `own` are the inverter's channels."""
    filtered = inverter.filtered
    last = int(np.flatnonzero(filtered.present.any(axis=1))[-1]) + 1
    recent = slice(max(last - _RETIRED_DAYS, 0), last)
    power_kw = filtered.power_kw[recent]
    running = (power_kw >= _RUNNING_SHARE * filtered.size.peak_kw) & filtered.valid_power[recent]
    judged = np.flatnonzero(count_by_day(running) >= _MIN_READINGS)
    power_kw, running = power_kw[judged], running[judged]
    faults: list[OpenFault] = []
    silent: dict[tuple[int, bool], OpenFault] = {}
    for channel in sorted(_NAMES.keys() & inverter.weather.channels.keys()):
        values = inverter.weather.channels[channel][recent][judged]
        measured = running & ~np.isnan(values)
        missing = count_by_day(measured) == 0
        values = np.where(measured, values, np.nan)
        stuck = np.fmax.reduce(values, axis=1) == np.fmin.reduce(values, axis=1)
        dark = np.zeros_like(stuck)
        if channel in (Channel.POA, Channel.GHI):
            possible_kw = filtered.size.peak_kw / 1000 * sum_by_day(values, measured)
            dark = possible_kw < _DARK_SHARE * sum_by_day(power_kw, measured)
        worked = np.flatnonzero(~(missing | stuck | dark))
        if not len(worked) or len(judged) - worked[-1] <= inverter.settings.dead_sensor_days:
            continue
        first = recent.start + int(judged[worked[-1] + 1])
        seen = "given no readings" if missing[-1] else "been dark" if dark[-1] else "been stuck"
        fault = _fault(
            channel,
            own,
            inverter.calendar.days[first].item(),
            f"The {_NAMES[channel]} has {seen} for {format_count(last - first, 'day')}. "
            "Check it, its cable and its logger.",
        )
        # Sensors that fell silent together have lost their logger, which is one fault.
        if missing[-1] and (other := silent.setdefault((first, fault.of_site), fault)) is not fault:
            detail = f"The weather has had no readings for {format_count(last - first, 'day')}. "
            faults[faults.index(other)] = silent[first, fault.of_site] = replace(
                other, detail=detail + "Check its logger and its upload."
            )
        else:
            faults.append(fault)
    return faults


def wrong_sensors(
    events: Iterable[Event], diagnosis: Diagnosis | None, light: Channel, own: Collection[Channel]
) -> Iterator[OpenFault]:
    """Turn the open events of a loose thermometer and of a drifting `light` sensor into faults."""
    for event in events:
        if event.kind == EventKind.THERMOMETER_FAULT and event.is_open:
            yield _fault(Channel.MODULE_TEMP, own, event.starts_on, event.detail)
        elif event.kind == EventKind.SENSOR_DRIFT and diagnosis and diagnosis.check:
            drifted = abs(diagnosis.drift) * diagnosis.fit.decomposition.span_years
            if diagnosis.check.drift_probability >= _SURE and drifted >= _MIN_DRIFT:
                yield _fault(light, own, event.starts_on, event.detail)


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
