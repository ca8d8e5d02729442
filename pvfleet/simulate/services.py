"""Simulate what others report of a site: a weather service's hours, and a portal's totals."""

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.channels import Channel
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.fetched_weather import HOURS_PER_DAY, FetchedWeather
from pvfleet.model.readings import SLOT_HOURS, DayGrid
from pvfleet.simulate.faults import FaultKind
from pvfleet.simulate.site import SitePlan, build_site, in_utc
from pvfleet.simulate.weather import DAYS_PER_YEAR, Floats, TrueWeather, red_noise

#: Under a clear sky a day's irradiation errs by 3 to 7 %, and a fifth of that lasts for months.
_DAILY_SD, _LASTING_SHARE, _LASTING_DAYS = (0.03, 0.07), 0.2, 150
#: Under full cloud: the bias, and the further standard deviations of a day and of an hour.
_CLOUD_BIAS, _CLOUD_DAILY_SD, _CLOUD_HOURLY_SD = 0.1, 0.25, 0.3
#: Per year: the standard deviation of a false trend, as from aerosols that the model lacks.
_TREND_SD = 0.001
#: As ERA5.
_DAYS_LATE = 5
_STREAM = 2**32 - 1


def fetched_weather(plan: SitePlan, *, misplaces_clouds: bool = True) -> FetchedWeather:
    """Simulate the hourly weather that a service would give for the site of this plan.

    A reanalysis `misplaces_clouds`. Without that, the errors are those of the SATELLITE fault.
    """
    weather, _, _ = build_site(plan)
    rng, count = np.random.default_rng([plan.seed, _STREAM]), len(weather.days)
    air_error_c = (
        rng.normal(0, 1.5) + 1.2 * red_noise(count, 2, rng) + 0.3 * red_noise(count, 200, rng)
    )
    wind_gain = np.exp(rng.normal(0.2, 0.2) + 0.3 * red_noise(count, 1, rng))
    grids: dict[Channel, NDArray[np.floating]] = {
        Channel.GHI: weather.sun.on_grid(
            weather.ghi * np.exp(_irradiance_error(weather, misplaces_clouds, rng))
        ),
        Channel.AMBIENT_TEMP: weather.temp_air_c + air_error_c[:, None],
        Channel.WIND_SPEED: weather.wind_speed_m_s * wind_gain[:, None],
    }
    slots = in_utc({name: grid.astype(np.float32) for name, grid in grids.items()}, weather)
    known = slice(None, -_DAYS_LATE)
    return FetchedWeather(
        slots.days[known], {name: _hourly(grid)[known] for name, grid in slots.channels.items()}
    )


def daily_energy(plan: SitePlan) -> list[EnergyTotals]:
    """Simulate each inverter's energy by local day, as its portal keeps it.

    The totals come from the inverter's counter, so of a logger's faults they have only the gaps.
    Where a logger freezes, a day's energy is added to the next day's.
    """
    weather, _, arrays = build_site(plan)
    totals = []
    for number, array in enumerate(arrays):
        rng = np.random.default_rng([plan.seed, _STREAM, number])
        kwh = SLOT_HOURS * np.maximum(array.metered_kw(), 0).sum(axis=1, dtype=np.float64)
        for fault in array.faults:
            active = fault.active(weather.days)
            if fault.kind is FaultKind.GAP:
                kwh[active] = np.nan
            elif fault.kind is FaultKind.FROZEN:
                late = active & (rng.random(len(kwh)) < fault.size / 100)
                for day in np.flatnonzero(late[:-1]):
                    kwh[day : day + 2] = np.nan, kwh[day : day + 2].sum()
        totals.append(EnergyTotals(weather.days[~np.isnan(kwh)], kwh[~np.isnan(kwh)]))
    return totals


def _irradiance_error(
    weather: TrueWeather, misplaces_clouds: bool, rng: np.random.Generator
) -> Floats:
    """Draw the log error of each daylight slot."""
    count, day = len(weather.days), weather.sun.day
    by_day = red_noise(count, 1, rng) * (1 - 0.4 * weather.summer)
    by_day += _LASTING_SHARE * red_noise(count, _LASTING_DAYS, rng)
    by_day *= rng.uniform(*_DAILY_SD)
    by_day += rng.normal(0, 0.03) + rng.normal(0, _TREND_SD) * np.arange(count) / DAYS_PER_YEAR
    under_cloud = _CLOUD_BIAS + _CLOUD_DAILY_SD * red_noise(count, 1, rng)[day]
    under_cloud += _CLOUD_HOURLY_SD * red_noise(len(day), 6, rng)
    return np.asarray(by_day[day] + misplaces_clouds * weather.cloud * under_cloud)


def _hourly(grid: DayGrid) -> DayGrid:
    return np.asarray(grid.reshape(len(grid), HOURS_PER_DAY, -1).mean(axis=2))
