"""Lay out a weather service's hours as 15-minute grids by local day."""

import numpy as np

from pvfleet.analysis.numerics.local_calendar import Calendar
from pvfleet.model.channels import Channel
from pvfleet.model.fetched_weather import HOURS_PER_DAY, FetchedWeather
from pvfleet.model.readings import SLOTS_PER_DAY, DayGrid
from pvfleet.physics.solar_position import SunPath

_SLOTS_PER_HOUR = SLOTS_PER_DAY // HOURS_PER_DAY


def as_grids(fetched: FetchedWeather, calendar: Calendar, sun: SunPath) -> dict[Channel, DayGrid]:
    """Repeat each hour's values. Its irradiance is shared out by the height of the sun.

    An even share would put light on the horizon at dawn, which transposition magnifies.
    """
    grids = {
        channel: calendar.localize(fetched.days, hours.repeat(_SLOTS_PER_HOUR, axis=1))
        for channel, hours in fetched.channels.items()
    }
    if Channel.GHI in grids:
        # The hours are UTC's, which some zones' hours straddle.
        lead = calendar.utc_offset_slots
        height = np.roll(np.maximum(sun.up, 0), -lead).reshape(-1, _SLOTS_PER_HOUR)
        mean = height.mean(axis=1, keepdims=True)
        share = np.divide(height, mean, out=np.zeros_like(height), where=mean > 0)
        grids[Channel.GHI] *= np.roll(share, lead).reshape(-1, SLOTS_PER_DAY)
    return grids
