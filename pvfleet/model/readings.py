"""Readings as day grids: arrays with a row for each day and a column for each 15-minute slot."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.channels import Channel

SLOTS_PER_DAY = 96
SLOT_SECONDS = 900
SLOT_HOURS = 0.25

#: Shape (days, 96). NaN means no value.
DayGrid = NDArray[np.float32]
#: `datetime64[D]`, ascending and without repeats.
Days = NDArray[np.datetime64]


@dataclass(frozen=True)
class Readings:
    """An inverter's or a site's readings, as a (days, 96) grid for each channel that it has.

    `days` are UTC dates, and may have gaps. Each value is the mean over its 15-minute slot.
    """

    days: Days = field(default_factory=lambda: np.empty(0, "datetime64[D]"))
    channels: Mapping[Channel, DayGrid] = field(default_factory=dict)

    def reindex(self, days: Days) -> Self:
        """Return the readings of exactly these days, with NaN for days that have none."""
        if np.array_equal(days, self.days):
            return self
        _, to_rows, from_rows = np.intersect1d(
            days, self.days, assume_unique=True, return_indices=True
        )
        channels = {}
        for channel, grid in self.channels.items():
            channels[channel] = np.full((len(days), SLOTS_PER_DAY), np.nan, np.float32)
            channels[channel][to_rows] = grid[from_rows]
        return type(self)(days, channels)

    def combine_first(self, other: "Readings") -> Self:
        """Return these readings, with missing values, days and channels filled from `other`."""
        if not other.channels:
            return self
        days = np.union1d(self.days, other.days)
        channels = dict(other.reindex(days).channels)
        for channel, grid in self.reindex(days).channels.items():
            fill = channels.get(channel)
            channels[channel] = grid if fill is None else np.where(np.isnan(grid), fill, grid)
        return type(self)(days, channels)

    def without(
        self, slots: NDArray[np.bool_], channels: Container[Channel] = frozenset(Channel)
    ) -> Self:
        """Return these readings with no value in these slots of these channels."""
        return type(self)(
            self.days,
            {
                channel: np.where(slots, np.float32(np.nan), grid) if channel in channels else grid
                for channel, grid in self.channels.items()
            },
        )

    # Programs reach this class through `pvfleet.simulate`, so its released names must stay.
    on = reindex
    over = combine_first

    def slot_starts(self) -> NDArray[np.datetime64]:
        """Return the UTC start time of each slot, in the shape of a grid."""
        offsets = np.arange(SLOTS_PER_DAY) * np.timedelta64(SLOT_SECONDS, "s")
        return np.asarray(self.days.astype("datetime64[s]")[:, None] + offsets)
