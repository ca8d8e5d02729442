"""Estimate how hazy a clear day was, by Langley's regression of log irradiance on air mass.

Haze attenuates in proportion to the air mass, so it dims morning and evening more than noon. A
sensor's gain and an array's ageing change all hours alike. The regression's slope thus lets a fit
remove most of the sky's changes from year to year. All constants are chosen.
"""

import numpy as np

from pvfleet.analysis.numerics.day_sums import ratio
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import running_median
from pvfleet.analysis.quality.clear_sky_periods import ClearPeriods
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats
from pvfleet.physics.irradiance import PlaneIrradiance

#: Haze is averaged over this many clear days on either side: one day's is mostly noise.
_HALF_WINDOW_DAYS = 3
#: Floors on the standard deviation of readings about their line, and of haze between days.
_MIN_SCATTER = 0.005
_DAY_TO_DAY_SD = 0.01
#: The sun 6° high. Below it, 1 / cos(zenith) overstates the air mass.
_MIN_COS_ZENITH = 0.1


def haze_by_day(
    measured: DayGrid,
    periods: ClearPeriods,
    sky: PlaneIrradiance,
    days: Mask,
    weights: DayGrid | None = None,
) -> Floats:
    """Estimate the air's log transmittance, relative to the model's, on each of these days."""
    measured, modelled = measured[days], periods.irradiance_w_m2[days]
    clear, cos_zenith = periods.clear[days], sky.sun.up[days]
    used = clear.astype(np.float32) if weights is None else clear * weights[days]
    count, root = used.sum(axis=1), np.sqrt(used)

    def centred(grid: DayGrid) -> tuple[DayGrid, Floats]:
        mean = np.vecdot(grid, used) / count
        return (grid - mean[:, None]) * root, mean

    index = np.divide(measured, modelled, out=np.ones_like(measured), where=clear)
    log_index, _ = centred(np.log(index).astype(np.float32, copy=False))
    air_mass, mean_air_mass = centred(np.reciprocal(np.maximum(cos_zenith, _MIN_COS_ZENITH)))
    spread = np.vecdot(air_mass, air_mass) + np.finfo(np.float32).eps
    slope = np.vecdot(air_mass, log_index) / spread
    scatter = np.abs(np.vecdot(log_index, log_index) - slope**2 * spread) / count + _MIN_SCATTER**2

    haze = slope * mean_air_mass
    # Thin cloud at one end of a day looks like haze, so a day unlike its neighbours counts less.
    deviation = (haze - running_median(haze, _HALF_WINDOW_DAYS)) / 2
    weight = 1 / (scatter / spread * mean_air_mass**2 + _DAY_TO_DAY_SD**2 + deviation**2)
    window = np.ones(2 * _HALF_WINDOW_DAYS + 1)
    total, count = (np.convolve(each, window, "same") for each in (weight * haze, weight))
    return ratio(total, count)
