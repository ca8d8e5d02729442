"""Weather for a position, from a reanalysis or a satellite."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.channels import Channel
from pvfleet.model.readings import Days

HOURS_PER_DAY = 24
FETCHED_CHANNELS = (Channel.GHI, Channel.AMBIENT_TEMP, Channel.WIND_SPEED)


@dataclass(frozen=True, order=True)
class WeatherCell:
    """A service and a rounded position. The sites that have both in common share their weather."""

    service: str
    latitude: float
    longitude: float


@dataclass(frozen=True)
class WeatherCredit:
    """The line that a service's terms want beside its data, and the address to link it to."""

    text: str
    url: str


@dataclass(frozen=True)
class FetchedWeather:
    """Hourly weather from one service, as a (days, 24) grid for each channel.

    `days` are UTC dates, and may have gaps. Each value is the mean over the hour that starts at
    its column, or NaN. The channels are GHI, air temperature, and wind speed at a height of 10 m.
    """

    days: Days
    channels: Mapping[Channel, NDArray[np.float32]]

    def grid(self, channel: Channel, days: Days) -> NDArray[np.float32]:
        """Return a channel's values on exactly these days, with NaN where it has none."""
        grid = np.full((len(days), HOURS_PER_DAY), np.nan, np.float32)
        if channel in self.channels:
            _, to_rows, from_rows = np.intersect1d(
                days, self.days, assume_unique=True, return_indices=True
            )
            grid[to_rows] = self.channels[channel][from_rows]
        return grid
