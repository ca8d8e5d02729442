"""Weather for a position, from a reanalysis or a satellite."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.channels import Channel
from pvfleet.model.readings import Days

HOURS_PER_DAY = 24


@dataclass(frozen=True)
class FetchedWeather:
    """Hourly weather from one service, as a (days, 24) grid for each channel.

    `days` are UTC dates, and may have gaps. Each value is the mean over the hour that starts at
    its column, or NaN. The channels are GHI, air temperature, and wind speed at a height of 10 m.
    """

    days: Days
    channels: Mapping[Channel, NDArray[np.float32]]
