"""What each part of `robust` is worth: the same measures, with that part left out."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from statistics import fmean
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy import situations, steadiness
from benchmarks.accuracy.fleet import site_outcomes
from benchmarks.accuracy.fleet_tables import InverterOutcome
from pvfleet.analysis import site, site_cache
from pvfleet.analysis.decomposition import model_average, observations, posterior, priors
from pvfleet.analysis.faults import screen
from pvfleet.analysis.site import InverterRecord
from pvfleet.analysis.weather import site_weather
from pvfleet.model.results import Floats
from pvfleet.simulate import simulate_fleet

HEADER = (
    "Left out",
    "Fleet: error, coverage",
    "The same, power alone",
    "Situations",
    "Real: jumps",
    "Median width",
)
_INVERTERS, _PLANTS = 200, 6


def _best_model_only(log_odds: Floats, means: Floats, variances: Floats) -> posterior.Posterior:
    return posterior.mixture(np.where(log_odds == log_odds.max(), 0, -np.inf), means, variances)


def _no_loss(by_day: Any, *_: Any) -> Floats:
    return np.full(len(getattr(by_day, "power_kw", by_day)), np.nan)


def _priors(**values: Any) -> Callable[[], AbstractContextManager[Any]]:
    return lambda: patch.multiple(priors, **values)


def _replaced(module: Any, name: str, by: Any) -> Callable[[], AbstractContextManager[Any]]:
    return lambda: patch.object(module, name, by)


#: For each part, a context in which it is switched off.
WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "averaging over models": _replaced(model_average, "mixture", _best_model_only),
    "long-memory noise": _priors(
        LONG_SDS=(1e-5,), LONG_OVER_SHORT=(0, 1e3), LONG_SHARE_OF_INFLATION=0
    ),
    "steps": _priors(STEPS_PER_YEAR=1e-200),
    "initial loss": _priors(INITIAL_LOSS_SHARE=1e-200),
    "slope changes": _priors(SLOPE_CHANGE_SHARE=1e-200),
    "weather correction": _replaced(observations, "_weather_effect", lambda values, _: 0 * values),
    "weights for transient losses": _priors(SD_PER_LOSS=0),
    "weights for outliers": _priors(OUTLIER_SDS=1e6),
    "haze": _priors(HAZE_SD=1e-6),
    "clear-sky index": _replaced(site_cache, "fit_clear_sky_index", lambda _: None),
    "power alone as a witness": _priors(DOUBTFUL_SD=(10, 11)),
    "peers": _replaced(site, "_sharing_the_sensor", lambda *_: []),
    "sun position": _replaced(screen, "sun_position_trends", lambda *_: None),
    "ceiling": _replaced(screen, "lost_to_ceiling", _no_loss),
    "snow": _replaced(screen, "snow_loss", _no_loss),
    "thermometer check": _replaced(site_weather, "check_thermometer", lambda *_: None),
}


def row(part: str, seed: int, records: Sequence[InverterRecord]) -> list[str]:
    with WITHOUT[part]():
        found = situations.situations(_PLANTS, seed, power_only=False, with_sound=False)
        real = steadiness.summary([steadiness.months_only(each) for each in records], "robust")
        return [
            part,
            _scores(_fleet(_INVERTERS, seed, power_only=False)),
            _scores(_fleet(_INVERTERS // 2, seed, power_only=True)),
            _scores(outcome for each in found for outcome in each.outcomes),
            real["Jumps"],
            real["Median width"],
        ]


def _fleet(inverters: int, seed: int, *, power_only: bool) -> Iterator[InverterOutcome]:
    for each in simulate_fleet(inverters, seed=seed, sensors=() if power_only else None):
        yield from site_outcomes(each, None, location_only=power_only)


def _scores(outcomes: Iterator[InverterOutcome]) -> str:
    rated = [(o.true_rate, estimate) for o in outcomes if (estimate := o.estimates["robust"])]
    error = fmean(abs(estimate.rate - true) for true, estimate in rated)
    return f"{error:.3f}, {100 * fmean(estimate.holds(true) for true, estimate in rated):.0f} %"
