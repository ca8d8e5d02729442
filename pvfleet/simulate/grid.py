"""Model what lies between the inverter and the meter: limits from the grid, and a battery.

Power here is a day grid, in shares of the DC capacity.
"""

import numpy as np

from pvfleet.model.readings import SLOT_HOURS, SLOTS_PER_DAY
from pvfleet.simulate.faults import Fault, FaultKind
from pvfleet.simulate.weather import Floats, TrueWeather, red_noise

_HOURS = (np.arange(SLOTS_PER_DAY) + 0.5) * SLOT_HOURS
#: Above this output, the array's own current raises the grid's voltage enough to matter.
_OVER_VOLTAGE_FROM = 0.6
_ROUND_TRIP_EFFICIENCY = 0.9


def delivered(
    power: Floats, weather: TrueWeather, fault: Fault, rng: np.random.Generator
) -> Floats:
    """Return the power that gets past one fault: all of it, unless that is a limit or a battery."""
    count = len(weather.days)
    active, share = fault.active(weather.days)[:, None], fault.size / 100
    grown = share * fault.progress(weather.days)[:, None]
    match fault.kind:
        case FaultKind.CURTAILMENT:
            curtailed = active[:, 0] & (red_noise(count, 3, rng) > 0.2)
            limit = np.full(count, np.inf)
            limit[curtailed] = share + rng.uniform(0, 0.2, curtailed.sum())
            power = np.minimum(power, limit[:, None])
        case FaultKind.OVER_VOLTAGE:
            voltage = np.clip(1 + 0.3 * _by_slot(count, 12, rng), 0, None)
            cut = np.minimum(-grown * voltage, 1)
            power = power - cut * np.maximum(power - _OVER_VOLTAGE_FROM, 0)
        case FaultKind.SETPOINTS:
            limit = rng.uniform(0.3, 0.6, (count, 1)) * np.exp(0.12 * _by_slot(count, 6, rng))
            power = np.where(rng.random((count, 1)) < grown, np.minimum(power, limit), power)
        case FaultKind.EXPORT_CAP | FaultKind.ZERO_EXPORT:
            load = _load(count, 0.1 if share else 0.25, rng)
            power = np.where(active, np.minimum(power, share + load), power)
        case FaultKind.NEGATIVE_PRICES:
            sunny = power.max(axis=1, keepdims=True) > 0.6
            days = active & sunny & (rng.random((count, 1)) < share)
            hours = np.abs(_HOURS - 12.5) < rng.integers(1, 4, (count, 1)) + 0.5
            power = np.where(days & hours, power * rng.choice([0, 0.3], (count, 1)), power)
        case FaultKind.BATTERY:
            power = np.where(active, _through_battery(power, share, rng), power)
    return power


def _by_slot(days: int, memory_slots: float, rng: np.random.Generator) -> Floats:
    return red_noise(days * SLOTS_PER_DAY, memory_slots, rng).reshape(days, SLOTS_PER_DAY)


def _load(days: int, typical: float, rng: np.random.Generator) -> Floats:
    """Draw a building's demand, which is highest in the evening."""
    shape = 1 + 0.4 * np.cos(2 * np.pi * (_HOURS - 18) / 24)
    return np.asarray(typical * shape * np.exp(0.4 * _by_slot(days, 4, rng)))


def _through_battery(power: Floats, capacity_h: float, rng: np.random.Generator) -> Floats:
    """Store what the load leaves until the battery is full, and meet the load until it is empty."""
    surplus = (power - _load(len(power), 0.08, rng)).ravel() * SLOT_HOURS
    stored, charged = 0.0, []
    for energy in surplus.tolist():
        charged.append(min(max(energy, -stored), capacity_h - stored))
        stored += charged[-1]
    flow = np.reshape(charged, power.shape) / SLOT_HOURS
    return np.asarray(power - np.where(flow > 0, flow, _ROUND_TRIP_EFFICIENCY * flow))
