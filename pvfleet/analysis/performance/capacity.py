"""Measure an inverter's capacity, peak power and clipping limit. All constants are chosen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.performance.equipment import EquipmentPeriod, by_dc_capacity
from pvfleet.analysis.quality import masks
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats, InsufficientDataError
from pvfleet.physics.signals import robust_peak

#: The usual AC output of a healthy array in full sun, as a share of its DC rating.
_USUAL_PERFORMANCE = 0.85
#: Between the losses of low light and the onset of clipping, power follows irradiance.
_LINEAR_W_M2 = (200.0, 800.0)
#: From this many days on, every fifth reading gives the same quantiles. Five does not divide a
#: day, so the sample visits every time of day.
_DAYS_TO_SAMPLE, _SAMPLE_STEP = 400, 5
#: An unknown capacity is matched to the next over a year each way: all seasons, little ageing.
_MATCHED_DAYS = 365
#: A fixed array's best days give about this much at most latitudes, and its best month this many.
_BEST_DAY_KWH_PER_KW, _CLEAR_DAYS_PER_MONTH = 6.5, 25.0


@dataclass(frozen=True, kw_only=True)
class InverterSize:
    """The size at the record's start. Later power is scaled to it before it is compared with it."""

    #: The DC capacity: as stated, or else estimated.
    capacity_kw: float
    estimated: bool
    #: The 99th percentile of positive power.
    peak_kw: float
    #: The usual power for each W/m². It is measured, since stated capacities are often wrong.
    kw_per_w_m2: float
    #: For each period of equipment: the unscaled power at which the inverter clips, if it does.
    limits_kw: tuple[float | None, ...]


def measure_size(
    power_kw: DayGrid, irradiance_w_m2: DayGrid | None, periods: Sequence[EquipmentPeriod]
) -> InverterSize:
    """Measure the size from power that is free of impossible values.

    Raises InsufficientDataError with neither a capacity nor any output.
    """
    first_kw = stated_kw = periods[0].dc_capacity_kw
    if first_kw is None and periods[-1].dc_capacity_kw is not None:
        first_kw = _matched_capacity(power_kw, irradiance_w_m2, periods)
    scaled_kw = power_kw if first_kw is None else scaled(power_kw, growth(periods, first_kw))
    producing = _producing(scaled_kw)
    # Not the maximum: one logger spike would turn every morning into an outage.
    peak_kw = robust_peak(producing, sample=None) or first_kw
    if peak_kw is None:
        raise InsufficientDataError("no reading of power is above zero; check its column and sign")
    kw_per_w_m2 = _kw_per_w_m2(scaled_kw, irradiance_w_m2, peak_kw)

    limits_kw = []
    for period in periods:
        own = producing if len(periods) == 1 else _producing(power_kw[period.rows])
        limits_kw.append(_clipping_limit(own) or period.ac_capacity_kw)
    return InverterSize(
        # The peak is the floor, so that an estimate never makes real power look impossible.
        capacity_kw=first_kw or max(1000 * kw_per_w_m2 / _USUAL_PERFORMANCE, peak_kw),
        estimated=stated_kw is None,
        peak_kw=peak_kw,
        kw_per_w_m2=kw_per_w_m2,
        limits_kw=tuple(limits_kw),
    )


def size_from_totals(totals: EnergyTotals, periods: Sequence[EquipmentPeriod]) -> InverterSize:
    """Take the stated size of an inverter that has no power readings, or else estimate it.

    Raises InsufficientDataError with neither a capacity nor any energy.
    """
    stated_kw = periods[0].dc_capacity_kw
    daily_kwh = np.concatenate([totals.daily_kwh, totals.monthly_kwh / _CLEAR_DAYS_PER_MONTH])
    capacity_kw = (
        stated_kw or robust_peak(daily_kwh.astype(np.float32), sample=None) / _BEST_DAY_KWH_PER_KW
    )
    if not capacity_kw:
        raise InsufficientDataError("no total of energy is above zero; check its column and sign")
    return InverterSize(
        capacity_kw=capacity_kw,
        estimated=stated_kw is None,
        peak_kw=_USUAL_PERFORMANCE * capacity_kw,
        kw_per_w_m2=_USUAL_PERFORMANCE * capacity_kw / 1000,
        limits_kw=tuple(period.ac_capacity_kw for period in periods),
    )


def growth(periods: Sequence[EquipmentPeriod], first_kw: float) -> Floats:
    """Give each day's DC capacity over the one at the record's start."""
    lengths = [period.rows.stop - period.rows.start for period in periods]
    return np.repeat([(each.dc_capacity_kw or first_kw) / first_kw for each in periods], lengths)


def scaled(power_kw: DayGrid, growth_by_day: Floats) -> DayGrid:
    """Scale power to what an array of the first capacity would have given."""
    if (growth_by_day == 1).all():
        return power_kw
    with np.errstate(over="ignore"):  # An error code may become infinite, and stays impossible.
        return power_kw / growth_by_day.astype(np.float32)[:, None]


def _matched_capacity(
    power_kw: DayGrid, irradiance_w_m2: DayGrid | None, periods: Sequence[EquipmentPeriod]
) -> float:
    """Estimate the unknown first capacity, so that it performs like the first that is stated."""
    (unknown, _), (known, known_kw), *_ = by_dc_capacity(periods)
    assert known_kw is not None

    def output_kw(rows: slice, *, last: bool) -> float:
        """Measure the output at 1000 W/m² on the days with any that are nearest to the change."""
        days = rows.start + np.flatnonzero((power_kw[rows] > 0).any(axis=1))
        days = days[-_MATCHED_DAYS:] if last else days[:_MATCHED_DAYS]
        peak_kw = robust_peak(power_kw[days], sample=None)
        irradiance = None if irradiance_w_m2 is None else irradiance_w_m2[days]
        return 1000 * _kw_per_w_m2(power_kw[days], irradiance, peak_kw)

    before_kw, after_kw = output_kw(unknown, last=True), output_kw(known, last=False)
    if before_kw == 0:
        return known_kw
    # The bounds keep a few dull days after the change from making real power look impossible.
    performance = np.clip(after_kw / known_kw, 0.6, 1.0) if after_kw else _USUAL_PERFORMANCE
    return float(before_kw / performance)


def _sample(grid: DayGrid) -> NDArray[np.float32]:
    return grid.ravel()[:: _SAMPLE_STEP if len(grid) >= _DAYS_TO_SAMPLE else 1]


def _producing(power_kw: DayGrid) -> NDArray[np.float32]:
    power = _sample(power_kw)
    return np.sort(power[power > 0])


def _kw_per_w_m2(power_kw: DayGrid, irradiance_w_m2: DayGrid | None, peak_kw: float) -> float:
    if irradiance_w_m2 is not None:
        power, irradiance = _sample(power_kw), _sample(irradiance_w_m2)
        linear = (irradiance >= _LINEAR_W_M2[0]) & (irradiance <= _LINEAR_W_M2[1])
        linear &= power > masks.STANDSTILL_SHARE * peak_kw
        if linear.any():
            return float(np.median(power[linear] / irradiance[linear]))
    return peak_kw / 1000


def _clipping_limit(ascending_kw: NDArray[np.float32]) -> float | None:
    """Find the power at which readings pile up. Without clipping, they thin out towards the top."""
    peak_kw = robust_peak(ascending_kw, sample=None)
    for top_kw in (peak_kw, *ascending_kw[int(0.998 * len(ascending_kw)) :][:1].tolist()):
        edges = np.searchsorted(ascending_kw, top_kw * np.array([0.93, 0.97, 0.99, 1.01]))
        below, _, at_top = np.diff(edges)
        # The lower band is twice as wide, so this asks for twice its density.
        if at_top > max(below, 20):
            return float(ascending_kw[(edges[2] + edges[3]) // 2])
    return None
