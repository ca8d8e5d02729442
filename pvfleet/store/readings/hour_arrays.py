"""Pack hourly weather into 16-bit integers, which take six bytes an hour.

The order is day, channel, hour, so the bytes of consecutive months can be joined.
"""

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.channels import Channel
from pvfleet.model.fetched_weather import HOURS_PER_DAY, FetchedWeather
from pvfleet.model.readings import Days

#: Shape (days, channels, 24).
PackedHours = NDArray[np.int16]
MISSING = -(2**15)
# Chosen: far finer than any service is accurate, with room for every possible value.
_STEPS_PER_UNIT = {Channel.GHI: 10, Channel.AMBIENT_TEMP: 100, Channel.WIND_SPEED: 100}
_STORED = np.dtype("<i2")


def pack(weather: FetchedWeather, days: Days) -> PackedHours:
    """Pack these days of the weather. A value that does not fit is missing."""
    scaled = [weather.grid(channel, days) * steps for channel, steps in _STEPS_PER_UNIT.items()]
    rounded = np.rint(np.stack(scaled, axis=1))
    return np.where(np.abs(rounded) < -MISSING, rounded, MISSING).astype(_STORED)


def from_bytes(data: bytes) -> PackedHours:
    return np.frombuffer(data, _STORED).reshape(-1, len(_STEPS_PER_UNIT), HOURS_PER_DAY)


def unpack(packed: PackedHours, days: Days) -> FetchedWeather:
    values = np.where(packed == MISSING, np.float32(np.nan), packed)
    channels = {
        channel: np.divide(values[:, n], steps, dtype=np.float32)
        for n, (channel, steps) in enumerate(_STEPS_PER_UNIT.items())
    }
    return FetchedWeather(days, channels)
