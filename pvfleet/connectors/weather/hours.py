"""Turn a service's hourly series into day grids, with only the values that weather can have."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.connectors.weather.errors import WeatherError
from pvfleet.model.channels import Channel
from pvfleet.model.fetched_weather import HOURS_PER_DAY, FetchedWeather
from pvfleet.physics.limits import WEATHER_LIMITS

HOUR = np.timedelta64(1, "h")
# Physical: above the atmosphere the sun gives at most 1,408 W/m², and over a whole hour no cloud
# edge lifts the ground above that.
_GREATEST = {Channel.GHI: 1410.0}
_NEVER_NEGATIVE = (Channel.GHI, Channel.WIND_SPEED)


@dataclass(frozen=True)
class HourlySeries:
    """A channel's mean over each hour, by the UTC time at which the hour starts."""

    starts: NDArray[np.datetime64]
    values: NDArray[np.float64]


def check_unit(channel: Channel, unit: object, accepted: Collection[str]) -> None:
    if unit not in accepted:
        raise WeatherError(f"sent {channel} in another unit than {' or '.join(accepted)}")


def possible_values(channel: Channel, values: Sequence[float | None]) -> NDArray[np.float64]:
    """Return the values, with NaN for a null and for whatever is impossible, such as -999."""
    numbers = np.array(values, np.float64)
    least, greatest = WEATHER_LIMITS[channel].possible
    numbers[(numbers < least) | (numbers > _GREATEST.get(channel, greatest))] = np.nan
    return np.maximum(numbers, 0) if channel in _NEVER_NEGATIVE else numbers


def to_weather(series: Mapping[Channel, HourlySeries]) -> FetchedWeather:
    """Lay the series out by UTC day. Raises ValueError unless each has a value per whole hour."""
    hours = {}
    for channel, each in series.items():
        hours[channel] = each.starts.astype("datetime64[h]")
        is_on_the_hour = (hours[channel] == each.starts).all()
        if not is_on_the_hour or np.unique(each.starts).shape != each.values.shape:
            raise ValueError("not one value for each whole hour")
    days = np.unique(
        np.concatenate([np.empty(0, "datetime64[h]"), *hours.values()]).astype("M8[D]")
    )
    channels = {}
    for channel, each in series.items():
        channels[channel] = np.full((len(days), HOURS_PER_DAY), np.nan, np.float32)
        rows = np.searchsorted(days, hours[channel].astype(days.dtype))
        channels[channel][rows, (hours[channel] - days[rows]) // HOUR] = each.values
    return FetchedWeather(days, channels)
