"""Month by month (Hu's method, after Curran, 2016): each month's power at one standard weather."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.methods.trendline import rate_of_trend
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.performance.series import PerformanceSeries, require_months
from pvfleet.analysis.weather.irradiance_sources import NO_IRRADIANCE
from pvfleet.model.channels import Channel
from pvfleet.model.readings import SLOTS_PER_DAY
from pvfleet.model.results import Floats, InsufficientDataError, Rate
from pvfleet.physics.limits import LIT_W_M2

#: Published: Curran's rule is "more than 30".
_MIN_READINGS = 31
#: Chosen. The dimmest month sets the standard irradiance for all. One that never gets this bright,
#: by polar night or snow on the sensor, would have every month predicted where power is near zero.
_MIN_BRIGHTEST_W_M2 = 200.0


def from_readings(inverter: InverterData) -> Rate:
    """Use one irradiance sensor only: scaling matches two sensors' sums, not their regressions."""
    irradiance, used = inverter.weather.irradiance, inverter.filtered.for_rates
    if inverter.totals.whole_days is not None and not used.any():
        raise InsufficientDataError("needs readings of both power and measured irradiance")
    if irradiance is None:
        raise InsufficientDataError(NO_IRRADIANCE)
    if irradiance.second_source is None or irradiance.filled is None:
        return _from_sensor(inverter, irradiance.source.channel, used)
    try:
        return _from_sensor(inverter, irradiance.source.channel, used & ~irradiance.filled)
    except InsufficientDataError:
        second = irradiance.second_source.channel
        is_lit = inverter.weather.channels[second] >= LIT_W_M2
        return _from_sensor(inverter, second, used & is_lit)


def _from_sensor(inverter: InverterData, sensor: Channel, used: Mask) -> Rate:
    weather, calendar, monthly = inverter.weather, inverter.calendar, inverter.monthly
    grids = {sensor: weather.channels[sensor]}
    air_c = weather.channels.get(Channel.AMBIENT_TEMP)
    # Readings without an air temperature are dropped, unless that would be most of them.
    if air_c is not None:
        with_air = used & ~np.isnan(air_c)
        if 2 * np.count_nonzero(with_air) > np.count_nonzero(used):
            grids[Channel.AMBIENT_TEMP], used = air_c, with_air
    wind = weather.channels.get(Channel.WIND_SPEED)
    if wind is not None and (used & ~np.isnan(wind)).any():
        grids[Channel.WIND_SPEED] = wind

    # The readings are in order of time, so each month is a slice of these rows.
    positions, power_kw = np.flatnonzero(used), inverter.filtered.power_kw
    rows = np.array([grid.take(positions) for grid in (*grids.values(), power_kw)])
    first_days = np.searchsorted(calendar.month_of_day, np.arange(len(calendar.months) + 1))
    edges = np.searchsorted(positions, first_days * SLOTS_PER_DAY)

    brightest = np.array([rows[0, a:b].max(initial=0) for a, b in pairwise(edges)], np.float64)
    usable = (monthly.month_age >= 1) & (np.diff(edges) >= _MIN_READINGS)
    usable &= inverter.usable_months & (brightest >= _MIN_BRIGHTEST_W_M2)
    require_months(calendar.months[usable])

    standard = np.array([brightest[usable].min(), *map(_fill_with_mean, rows[1:-1])])
    predicted_kw = np.full(len(usable), np.nan)
    predicted_kw[usable] = _predict(rows, edges[:-1][usable], edges[1:][usable], standard)
    series = PerformanceSeries(calendar.months, predicted_kw, unit="kW", rate_unit="kW/year")
    conditions = dict(zip((channel.value for channel in grids), standard.tolist(), strict=True))
    return rate_of_trend("mbym", series, predicted_kw[series.extent], conditions=conditions)


def _fill_with_mean(row: NDArray[np.float32]) -> float:
    """Put the row's mean in its gaps, and return it."""
    missing = np.isnan(row)
    mean = float(row[~missing].mean(dtype=np.float64))
    row[missing] = mean
    return mean


def _predict(
    rows: NDArray[np.float32], starts: NDArray[np.intp], ends: NDArray[np.intp], standard: Floats
) -> Floats:
    """Regress the last row on the others in each slice, and predict it at the standard values."""
    means = np.empty((len(starts), len(rows)))
    products = np.empty((len(starts), len(rows), len(rows)))
    for month, (start, end) in enumerate(zip(starts, ends, strict=True)):
        block = rows[:, start:end].astype(np.float64)
        means[month] = block.sum(axis=1) / (end - start)
        block -= means[month, :, None]
        products[month] = block @ block.T

    # Scaled to correlations, the pseudo-inverse drops only what a month cannot identify: the effect
    # of a channel that is constant, or collinear with another.
    norms = np.sqrt(np.einsum("mii->mi", products)[:, :-1])
    norms[norms < 1e-6] = np.inf
    correlations = products[:, :-1, :-1] / (norms[:, :, None] * norms[:, None, :])
    inverse = np.linalg.pinv(correlations, rcond=1e-9, hermitian=True)
    slopes = np.einsum("mij,mj->mi", inverse, products[:, :-1, -1] / norms) / norms
    return np.asarray(means[:, -1] + np.sum(slopes * (standard - means[:, :-1]), axis=1))
