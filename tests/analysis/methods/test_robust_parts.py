"""Each part of `robust` has a record that it gets right, and that goes wrong without it."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from benchmarks.accuracy.parts import WITHOUT
from pvfleet.analysis.pr_series import estimate_series
from pvfleet.model.channels import Channel
from pvfleet.simulate import CLIMATES, Fault, FaultKind
from tests.analysis.planted import RATE, analyses_of, analysis_with, events, robust, site_with
from tests.analysis.plants import analyzed, plant

YEARS = np.arange(6 * 365) / 365.25
MIDWAY = date(2018, 3, 1)


def series_rate(factor, noise_sd=0.01, seed=0):
    noise = np.random.default_rng(seed).normal(1, noise_sd, len(YEARS))
    days = np.datetime64("2012-01-01") + np.arange(len(YEARS))
    return estimate_series(days, 85 * (1 + RATE / 100 * YEARS) * factor * noise, ["robust"])[0]


def error(rate):
    return abs(rate.rate_pct_per_year - RATE)


def planted(fault, **plan):
    return lambda: error(robust(analysis_with(fault, **plan)))


def largest_move_as_a_step_grows():
    sizes = np.linspace(0, 0.025, 16)
    rates = [series_rate(1 - size * (YEARS > 3), 0.03).rate_pct_per_year for size in sizes]
    return np.abs(np.diff(rates)).max()


def intervals_that_miss_when_years_differ():
    def wandering(seed):
        return 1 + np.interp(YEARS, np.arange(7), np.random.default_rng(seed).normal(0, 0.01, 7))

    rates = [series_rate(wandering(seed), seed=seed) for seed in range(20)]
    return np.mean([not rate.ci_low < RATE < rate.ci_high for rate in rates])


def error_as_the_skies_grow_duller():
    toy = plant(days=1461)
    years = np.arange(1461)[:, None] / 365.25
    toy.poa *= np.random.default_rng(3).uniform(0.7, 1, (1461, 1)) * (1 - 0.08 * years)
    # Modules are less efficient in dim light.
    efficiency = 1 + 0.06 * np.log(np.maximum(toy.poa, 1) / 1000)
    toy.power = toy.poa / 125 * efficiency * (1 + RATE / 100 * years)
    return error(robust(analyzed(toy.described(latitude=None, longitude=None))))


def width_with_odd_weeks():
    odd = np.random.default_rng(1).choice([1, 1.1], len(YEARS) // 7 + 1, p=[0.9, 0.1])
    rate = series_rate(odd.repeat(7)[: len(YEARS)])
    return rate.ci_high - rate.ci_low


def error_as_haze_thickens():
    toy = plant(days=1461, cloudy=False, rate=RATE)
    air_mass = 1000 / np.maximum(toy.poa, 100)
    toy.power *= np.exp(-0.005 * np.arange(1461)[:, None] / 365.25 * air_mass)
    toy.power *= np.exp(
        -np.random.default_rng(0).uniform(0, 0.06, (209, 1)).repeat(7, 0)[:1461] * air_mass
    )
    with WITHOUT["sun position"]():
        return error(robust(analyzed(replace(toy, poa=None))))


def shared_steps_blamed_on_the_inverter():
    site = site_with(Fault(FaultKind.SENSOR_STEP, 6, MIDWAY), own=[(), ()])
    return len(events(analyses_of(site, latitude=None, longitude=None)[0], "step"))


def width_under_a_satellite():
    rate = robust(analysis_with(Fault(FaultKind.SATELLITE, 7), climate=CLIMATES["Phoenix"]))
    return rate.ci_high - rate.ci_low


def width_under_snow():
    snow = Fault(FaultKind.SNOW, -80)
    rate = robust(analysis_with(snow, years=3, climate=CLIMATES["Ottawa"], seed=13))
    return rate.ci_high - rate.ci_low


def curtailment_that_goes_unnamed():
    return not events(analysis_with(Fault(FaultKind.NEGATIVE_PRICES, 30), years=3), "curtailment")


THERMOMETERS = (Channel.POA, Channel.AMBIENT_TEMP, Channel.MODULE_TEMP)
#: For each part, a measure of what goes wrong, and a limit that only the whole method keeps.
CASES = {
    "averaging over models": (largest_move_as_a_step_grows, 0.15),
    "long-memory noise": (intervals_that_miss_when_years_differ, 0.3),
    "steps": (lambda: error(series_rate(1 - 0.1 * (YEARS > 3))), 0.2),
    "initial loss": (lambda: error(series_rate(1 - 0.04 * np.minimum(YEARS, 1))), 0.08),
    "slope changes": (
        lambda: error(series_rate(1 + 0.03 * np.minimum(YEARS / 2, (6 - YEARS) / 4))),
        0.08,
    ),
    "weather correction": (error_as_the_skies_grow_duller, 0.15),
    "weights for transient losses": (
        planted(Fault(FaultKind.SOILING, -0.2), climate=CLIMATES["Seville"]),
        0.2,
    ),
    "weights for outliers": (width_with_odd_weeks, 0.2),
    "haze": (error_as_haze_thickens, 0.3),
    "clear-sky index": (planted(Fault(FaultKind.SENSOR_DRIFT, -1.2)), 0.3),
    "peers": (shared_steps_blamed_on_the_inverter, 0.5),
    "power alone as a witness": (width_under_a_satellite, 1.2),
    "sun position": (planted(Fault(FaultKind.TREES, -60)), 0.2),
    "ceiling": (curtailment_that_goes_unnamed, 0.5),
    "snow": (width_under_snow, 1.5),
    "thermometer check": (
        planted(Fault(FaultKind.PEELING_THERMOMETER, -50), sensors=THERMOMETERS),
        0.2,
    ),
}


@pytest.mark.parametrize("part", sorted(WITHOUT.keys() - {"nothing"}))
def test_a_part_earns_its_place(part):
    measure, limit = CASES[part]
    whole = measure()
    with WITHOUT[part]():
        assert whole < limit < measure()
