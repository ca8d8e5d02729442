"""Merge plane-of-array (POA) and global horizontal (GHI) irradiance into one record.

Two sensors never agree, so a record that passes from one to the other has a step, which would show
as a rate. Here the second is scaled to the first on the days that both measured. What cannot be
scaled is marked, and stays out of every trend.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.model.channels import Channel
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats
from pvfleet.physics.irradiance import PlaneIrradiance
from pvfleet.physics.limits import LIT_W_M2

NO_IRRADIANCE = "no irradiance readings; ingest weather, or see `pvfleet weather use`"
#: Chosen: about five days of daylight, enough for both cloudy and clear skies.
_MIN_SHARED_READINGS = 200
#: Chosen: POA is the better sensor, and worth losing up to a fifth of GHI's record for.
_MIN_POA_SHARE = 0.8


class IrradianceSource(StrEnum):
    """Where irradiance came from. The value is `irradiance_source` in the monthly aggregates."""

    POA = "poa"
    GHI_TRANSPOSED = "ghi_transposed"
    GHI = "ghi"
    #: A weather service's: transposed, or horizontal because the array's plane is unknown.
    FETCHED = "fetched"
    FETCHED_GHI = "fetched_ghi"
    CLEAR_SKY = "clear_sky"

    @property
    def channel(self) -> Channel:
        """The sensor behind a measured source."""
        return Channel.POA if self is IrradianceSource.POA else Channel.GHI


@dataclass(frozen=True, kw_only=True)
class Irradiance:
    """The best estimate of the irradiance on the array, and where it came from."""

    w_m2: DayGrid
    #: The same, but not transposed, provided that one sensor gives the whole history.
    as_measured_w_m2: DayGrid
    source: IrradianceSource
    #: The source that fills the first one's gaps, and where it does.
    second_source: IrradianceSource | None = None
    filled: Mask | None = None
    #: Those of the filled readings that could not be scaled to the first source.
    unscaled: Mask | None = None


def choose_irradiance(
    calendar: Calendar, poa: DayGrid | None, ghi: DayGrid | None, sky: PlaneIrradiance | None
) -> Irradiance | None:
    """Prefer measured POA, then GHI transposed with `sky`, then GHI as it is. None with neither."""
    poa, ghi = (grid if grid is not None and _count_lit(grid) else None for grid in (poa, ghi))
    if ghi is None:
        if poa is None:
            return None
        return Irradiance(w_m2=poa, as_measured_w_m2=poa, source=IrradianceSource.POA)
    from_ghi = ghi if sky is None else sky.transpose(ghi)
    ghi_source = IrradianceSource.GHI if sky is None else IrradianceSource.GHI_TRANSPOSED
    if poa is None:
        return Irradiance(w_m2=from_ghi, as_measured_w_m2=ghi, source=ghi_source)

    poa, from_ghi = without_dead_days(poa, from_ghi), without_dead_days(from_ghi, poa)
    # The ratio of POA to untransposed GHI varies with hour and cloud, so no factor links them.
    scale = np.full(12, np.nan) if sky is None else _scale_by_month(calendar, poa, from_ghi)
    filled = np.isnan(poa) & ~np.isnan(from_ghi)
    unscaled = filled & np.isnan(scale)[calendar.month_of_year, None]
    joined = np.where(filled, from_ghi * _by_day(calendar, scale), poa)
    if _count_lit(joined) - _count_lit(joined[unscaled]) >= _MIN_POA_SHARE * _count_lit(from_ghi):
        return Irradiance(
            w_m2=joined,
            as_measured_w_m2=joined,
            source=IrradianceSource.POA,
            second_source=ghi_source,
            filled=filled,
            unscaled=unscaled,
        )
    filled = np.isnan(from_ghi) & ~np.isnan(poa)
    return Irradiance(
        w_m2=np.where(filled, poa, from_ghi),
        as_measured_w_m2=ghi,
        source=ghi_source,
        second_source=IrradianceSource.POA,
        filled=filled,
        unscaled=filled,
    )


def fill_from_second_source(calendar: Calendar, first: DayGrid, second: DayGrid) -> DayGrid:
    """Fill the gaps of one source of irradiance with another, scaled to match.

    If the two never overlap they are taken to agree, like one sensor whose readings came in two
    files.
    """
    scale = _scale_by_month(calendar, first, second)
    return np.where(np.isnan(first), second * _by_day(calendar, scale), first)


def _count_lit(w_m2: DayGrid) -> int:
    return int(np.count_nonzero(w_m2 >= LIT_W_M2))


def without_dead_days(sensor: DayGrid, reference: DayGrid) -> DayGrid:
    """Blank the days on which a sensor measured under a fifth of the reference's insolation."""
    shared = (reference >= LIT_W_M2) & ~np.isnan(sensor)
    dead = sum_by_day(sensor, shared) < 0.2 * sum_by_day(reference, shared)
    return np.where(dead[:, None], np.float32(np.nan), sensor) if dead.any() else sensor


def _scale_by_month(calendar: Calendar, first: DayGrid, second: DayGrid) -> Floats:
    """Compute the factor from the second sensor to the first in each calendar month, or NaN."""
    shared = (first >= LIT_W_M2) & (second >= LIT_W_M2)
    first_sum, second_sum = sum_by_day(first, shared), sum_by_day(second, shared)
    # On a day of wide disagreement one of them was snowed on, shaded or stuck.
    agree = (first_sum < 1.5 * second_sum) & (second_sum < 1.5 * first_sum)
    enough = calendar.sum_by_month_of_year(count_by_day(shared) * agree) >= _MIN_SHARED_READINGS
    return ratio(
        calendar.sum_by_month_of_year(first_sum * agree),
        calendar.sum_by_month_of_year(second_sum * agree) * enough,
    )


def _by_day(calendar: Calendar, scale: Floats) -> DayGrid:
    """Spread the factors over the days as a column, with their mean for months that have none."""
    known = ~np.isnan(scale)
    complete = np.where(known, scale, scale[known].mean() if known.any() else 1.0)
    return complete.astype(np.float32)[calendar.month_of_year, None]
