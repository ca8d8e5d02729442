"""Add the errors of sensors and data loggers to the true weather and power."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.channels import Channel
from pvfleet.model.readings import SLOT_SECONDS, SLOTS_PER_DAY, DayGrid
from pvfleet.simulate.array import ModuleConditions
from pvfleet.simulate.faults import Fault, FaultKind
from pvfleet.simulate.weather import DAYS_PER_YEAR, Floats, TrueWeather, red_noise

_SLOTS_PER_HOUR = 3600 // SLOT_SECONDS


def measure(
    weather: TrueWeather,
    modules: ModuleConditions,
    sensors: Collection[Channel],
    faults: Sequence[Fault],
    rng: np.random.Generator,
) -> dict[Channel, DayGrid]:
    """Return the weather channels in `sensors`, with calibration errors, noise and faults."""
    sun = weather.sun
    # Under broken cloud, the sensor and the array are not in the same shadow.
    scatter = 0.003 + 0.16 * weather.cloud * (1 - weather.cloud)
    gain = rng.normal(1, 0.015) * (1 + scatter * rng.standard_normal(len(scatter)))
    gain *= _sensor_gain(weather, faults, rng)[sun.day]

    thermometer_error_c = rng.normal(0, 0.5) + 0.3 * rng.standard_normal(sun.is_up.shape)
    temp_module_c = weather.temp_air_c.copy()
    temp_module_c[sun.is_up] = modules.temp_module_c
    temp_module_c -= (temp_module_c - weather.temp_air_c) * _lost_contact(weather, faults)[:, None]
    grids = {
        Channel.GHI: sun.on_grid(weather.ghi * gain),
        Channel.POA: sun.on_grid(modules.poa_global * gain),
        Channel.AMBIENT_TEMP: (weather.temp_air_c + thermometer_error_c).astype(np.float32),
        Channel.MODULE_TEMP: (temp_module_c - 2 * thermometer_error_c).astype(np.float32),
        Channel.WIND_SPEED: weather.wind_speed_m_s.astype(np.float32),
    }
    if any(fault.kind is FaultKind.SATELLITE for fault in faults):
        for channel in (Channel.GHI, Channel.POA):
            hourly = grids[channel].reshape(len(weather.days), -1, _SLOTS_PER_HOUR).mean(axis=2)
            grids[channel] = hourly.repeat(_SLOTS_PER_HOUR, axis=1)
    thermometer = Channel.MODULE_TEMP if Channel.MODULE_TEMP in sensors else Channel.AMBIENT_TEMP
    for fault in faults:
        active = fault.active(weather.days)
        match fault.kind:
            case FaultKind.STUCK_SENSOR:
                grids[Channel.GHI][active] = grids[Channel.POA][active] = 10 * fault.size
            case FaultKind.STUCK_THERMOMETER:
                grids[thermometer][active] = fault.size
            case FaultKind.DEAD_THERMOMETER:
                grids[thermometer][active] = np.nan
    return {channel: grid for channel, grid in grids.items() if channel in sensors}


def add_logger_faults(
    grids: Mapping[Channel, DayGrid], weather: TrueWeather, faults: Iterable[Fault], seed: list[int]
) -> dict[Channel, DayGrid]:
    """Apply the logger faults to every channel. One `seed` makes all fail at the same times."""
    logged = dict(grids)
    for fault in faults:
        for channel, grid in logged.items():
            logged[channel] = _with_logger_fault(grid, weather, fault, np.random.default_rng(seed))
    return logged


def _sensor_gain(weather: TrueWeather, faults: Iterable[Fault], rng: np.random.Generator) -> Floats:
    """Return each day's ratio of measured to true irradiance."""
    count = len(weather.days)
    gain = np.ones(count)
    for fault in faults:
        active, share = fault.active(weather.days), fault.size / 100
        match fault.kind:
            case FaultKind.SENSOR_DRIFT:
                gain *= 1 + share * np.cumsum(active) / DAYS_PER_YEAR * active
            case FaultKind.SENSOR_STEP | FaultKind.DEAD_SENSOR:
                gain *= 1 + share * active
            case FaultKind.SATELLITE:
                # Satellite estimates err most in winter, and their bias varies with aerosols.
                error = red_noise(count, 1, rng) * (1 - 0.4 * weather.summer)
                gain *= np.exp(share * (error + 0.2 * red_noise(count, 150, rng)))
    return gain


def _lost_contact(weather: TrueWeather, faults: Iterable[Fault]) -> Floats:
    """Return each day's share of the module's rise over the air that its thermometer misses."""
    lost = np.zeros(len(weather.days))
    for fault in faults:
        if fault.kind is FaultKind.PEELING_THERMOMETER:
            lost -= fault.size / 100 * fault.progress(weather.days)
        elif fault.kind is FaultKind.FALLEN_THERMOMETER:
            lost -= fault.size / 100 * fault.active(weather.days)
    return np.minimum(lost, 1)


def _with_logger_fault(
    grid: DayGrid, weather: TrueWeather, fault: Fault, rng: np.random.Generator
) -> DayGrid:
    active = fault.active(weather.days)
    match fault.kind:
        case FaultKind.GAP:
            return np.where(active[:, None], np.float32("nan"), grid)
        case FaultKind.FROZEN:
            return _frozen(grid, active & (rng.random(len(active)) < fault.size / 100), rng)
        case FaultKind.RULED_GAPS:
            return _ruled(grid, active & (rng.random(len(active)) < fault.size / 100), rng)
        case FaultKind.SPIKES:
            outliers = active[:, None] & (rng.random(grid.shape) < fault.size / 100)
            spiked = grid.copy()
            spiked[outliers] *= rng.choice([-1, 0.2, 1.4, 3, 50], outliers.sum())
            return spiked
        case FaultKind.DAYLIGHT_SAVING:
            return _shift_later(grid, active & _is_summer_time(weather), fault.size)
        case FaultKind.CLOCK_JUMP:
            return _shift_later(grid, active, fault.size)
    return grid


def _frozen(grid: DayGrid, on_days: NDArray[np.bool_], rng: np.random.Generator) -> DayGrid:
    """On each of these days, repeat one morning value for 4 to 36 hours."""
    values = grid.flatten()
    for day in np.flatnonzero(on_days):
        start = day * SLOTS_PER_DAY + rng.integers(8 * _SLOTS_PER_HOUR, 12 * _SLOTS_PER_HOUR)
        slots = rng.integers(4 * _SLOTS_PER_HOUR, 36 * _SLOTS_PER_HOUR)
        values[start : start + slots] = values[start]
    return values.reshape(grid.shape)


def _ruled(grid: DayGrid, on_days: NDArray[np.bool_], rng: np.random.Generator) -> DayGrid:
    """From some time on each of these days, draw a straight line over six hours to four days."""
    values = grid.flatten()
    for day in np.flatnonzero(on_days):
        start = day * SLOTS_PER_DAY + rng.integers(SLOTS_PER_DAY)
        gap = values[start : start + rng.integers(6 * _SLOTS_PER_HOUR, 4 * SLOTS_PER_DAY)]
        gap[:] = np.linspace(gap[0], gap[-1], len(gap))
    return values.reshape(grid.shape)


def _shift_later(grid: DayGrid, on_days: NDArray[np.bool_], minutes: float) -> DayGrid:
    return np.where(on_days[:, None], np.roll(grid, round(minutes * 60 / SLOT_SECONDS)), grid)


def _is_summer_time(weather: TrueWeather) -> NDArray[np.bool_]:
    """Mask the days from late March to late October, or all other days in the south."""
    northern = weather.summer[weather.day_of_year.argmin()] < 0
    return np.asarray(((weather.day_of_year >= 87) & (weather.day_of_year < 300)) == northern)
