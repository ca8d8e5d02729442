"""Remove the straight lines that some portals draw across a gap in their data."""

import numpy as np

from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import runs
from pvfleet.model.channels import Channel
from pvfleet.model.readings import DayGrid, Readings
from pvfleet.physics.signals import robust_peak

#: Chosen: four hours. Nothing that follows the sun is straight for so long.
_MIN_SLOTS = 16
#: Chosen, as shares of the peak: what rounding leaves, and the least rise that is no plateau.
_TOLERANCE, _MIN_RISE = 0.0003, 0.005


def without_ruled_lines(readings: Readings) -> tuple[Readings, Mask | None]:
    """Blank every channel where power or irradiance is ruled. Returns those slots too, if any."""
    found = [
        ruled
        for channel in readings.channels.keys() & {Channel.AC_POWER, Channel.POA, Channel.GHI}
        if (ruled := _ruled(readings.channels[channel])) is not None
    ]
    if not found:
        return readings, None
    blank = np.logical_or.reduce(found)
    return Readings(
        readings.days,
        {name: np.where(blank, np.nan, grid) for name, grid in readings.channels.items()},
    ), blank


def _ruled(grid: DayGrid) -> Mask | None:
    values, peak = grid.ravel(), robust_peak(grid)
    tolerance = _TOLERANCE * peak
    with np.errstate(invalid="ignore", over="ignore"):
        straight = (np.abs(np.diff(values, 2)) <= tolerance) & (values[1:-1] > tolerance)
    ruled = np.zeros(len(values), bool)
    for start, stop in runs(straight, at_least=_MIN_SLOTS):
        line = values[start + 1 : stop + 1]
        bow = np.abs(line - np.linspace(line[0], line[-1], len(line))).max()
        ruled[start + 1 : stop + 1] = bow <= tolerance and np.ptp(line) >= _MIN_RISE * peak
    return ruled.reshape(grid.shape) if ruled.any() else None
