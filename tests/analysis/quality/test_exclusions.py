from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pvfleet.model.readings import Readings
from tests.analysis.planted import analyses_of, site_with
from tests.analysis.plants import analyzed, plant

PERIODS = ((date(2014, 1, 1), date(2015, 2, 10)), (date(2016, 5, 1), date(2016, 9, 30)))
GARBAGE = {
    "watts": lambda grid: 1000 * grid,
    "nothing": lambda grid: np.nan * grid,
    "standstill": lambda grid: 0 * grid,
    "late": lambda grid: 1.3 * np.roll(grid, 8),
}


def spoiled(readings, timezone, garbage):
    starts = pd.DatetimeIndex(readings.slot_starts().ravel(), tz="UTC")
    local = starts.tz_convert(timezone).tz_localize(None).to_numpy().astype("M8[D]").reshape(-1, 96)
    inside = np.any(
        [(local >= np.datetime64(a)) & (local <= np.datetime64(b)) for a, b in PERIODS], 0
    )
    grids = {
        name: np.where(inside, garbage(grid), grid) for name, grid in readings.channels.items()
    }
    return Readings(readings.days, grids)


@pytest.mark.parametrize("with_weather", [True, False])
def test_whatever_is_in_an_excluded_period_the_rates_and_events_are_the_same(with_weather):
    site = site_with(years=3.5)
    site = site if with_weather else replace(site, weather=Readings())
    (one,) = site.inverters

    def results(garbage):
        zone = one.system.timezone
        inverter = replace(one, readings=spoiled(one.readings, zone, garbage))
        changed = replace(site, weather=spoiled(site.weather, zone, garbage), inverters=[inverter])
        (analysis,) = analyses_of(changed, PERIODS, dc_capacity_kw=None)
        return analysis.dc_capacity_kw, analysis.events, [r.as_row() for r in analysis.rates]

    expected = results(lambda grid: grid)
    assert expected[2][0]["status"] == "ok"
    for name, garbage in GARBAGE.items():
        assert results(garbage) == expected, name


@pytest.mark.parametrize("capacity_kw", [10.0, None])
def test_excluded_readings_count_as_energy_unless_they_are_impossible(capacity_kw):
    toy = plant(days=151).described(dc_capacity_kw=capacity_kw)
    expected_kwh = [
        toy.power[toy.days.astype("M8[M]") == month].sum() / 4
        for month in np.unique(toy.days.astype("M8[M]"))
    ]
    toy.power[toy.during("2019-02-01", "2019-02-28")] *= 1000
    expected_kwh[1] = np.nan
    analysis = analyzed(toy, excluded=((date(2019, 1, 1), date(2019, 2, 28)),))
    np.testing.assert_allclose(analysis.monthly.energy_kwh, expected_kwh, rtol=1e-5)
    assert analysis.monthly.usable_days.tolist() == [0, 0, 31, 30, 31]
    assert analysis.monthly.month_age.tolist() == [0, 1, 2, 3, 4]
    assert analysis.masked["excluded"] == np.count_nonzero(toy.poa[:59] >= 50)
    assert analysis.readings == toy.power.size


def test_a_record_that_is_all_excluded_keeps_its_energy_and_says_why_it_has_no_rate():
    toy = plant(days=60)
    analysis = analyzed(toy, excluded=((date.min, date.max),))
    assert analysis.monthly.energy_kwh.sum() == pytest.approx(toy.power.sum() / 4)
    assert all("100 % of the readings are excluded" in rate.reason for rate in analysis.rates)
