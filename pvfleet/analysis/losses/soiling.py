"""Measure the soiling: a loss that builds up in fair weather, and that rain takes at a stroke.

That sawtooth is what tells dust from a sensor's wandering, which rises as slowly as it falls. Small
teeth vanish in the noise, but they still show on average, as output that sinks for as long as the
sky stays fair. All thresholds are tuned, on the seeds and records that docs/accuracy.md lists.
"""

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.losses.baseline import Baseline
from pvfleet.analysis.losses.daily_index import DailyIndex
from pvfleet.analysis.losses.dry_spell import open_spell_loss
from pvfleet.analysis.numerics.rolling import robust_sd, running_median, running_quantile, runs
from pvfleet.model.results import Floats

#: As a day's light falls over these shares of the season's best, rain becomes likely, and it leaves
#: this share of the dust.
_RAINY_SHARES, _LEFT_BY_RAIN, _SEASON_DAYS = (0.45, 0.7), 0.25, 15
#: Longer dry spells show in the readings themselves.
_MAX_DRY_DAYS = 15
#: It has just rained on a day with less dust than the first. Of so many such days on either side,
#: at least this share are washed clean.
_RAINED_DAYS, _RAINS, _WASHED_SHARE = 2.5, 12, 0.25
#: Changes are taken over this many days, so that a cleaning fits in between.
_LAG_DAYS = 3
#: Dust is believed in over these ranges of standard errors: of the loss on each fair day, and of
#: the excess of large rises over large falls.
_RATE_ERRORS, _SKEW_ERRORS = (3.8, 5.3), (2.5, 4.0)
#: And over this range of spells that are dust by their own shape, and that a cleaning ended.
_CLEANINGS = (1, 3)
#: The sun is not sinking while a spell keeps this share of its light.
_HELD_SHARE = 0.85
#: A day that lies this much below the clean level, beyond its noise, has half the say in it.
_DOUBT, _PASSES = 0.003, 4
#: One spell is dust by its own shape if it is this long, and this deep: as a loss, and in noise.
_MIN_SPELL_DAYS, _MIN_DEPTH, _MIN_SDS = 14, 0.04, 5.0
#: Even a desert's dust takes less each day than the first. One spell may outrun twice the plant's
#: usual rate by the second.
_FASTEST_RATE, _DUSTIER_RATE = 0.006, 0.002


def soiling_loss(
    index: DailyIndex, uneven: Floats, baseline: Baseline, *, is_steady: bool, against_peers: bool
) -> Floats:
    """Give the change of log performance on each day of an index that has no outages left.

    `uneven` is the loss that each day's best hours escaped, and that therefore is no dust.
    `is_steady` says that the seasons hardly show in the index.
    """
    level = running_median(index.values, 2)
    changes = level[_LAG_DAYS:] - level[:-_LAG_DAYS]
    noise = robust_sd(changes - np.median(changes))
    sunshine = index.light / running_quantile(index.light, _SEASON_DAYS, 0.95)
    all_dry_days = _dry_days(sunshine)
    dry_days = np.minimum(all_dry_days, _MAX_DRY_DAYS)
    rate, error = _rate_per_dry_day(index, dry_days, sunshine)
    rate_errors = rate / error
    by_rate = np.interp(rate_errors, _RATE_ERRORS, (0, 1)) * (rate < _FASTEST_RATE)
    by_skew = np.interp(_skew_errors(changes), _SKEW_ERRORS, (0, 1)) * (rate > error)
    if against_peers:  # Shade and snow differ between neighbours in ways that look like dust.
        by_rate = by_skew = np.float64(by_rate == 1 and by_skew > 0)

    rate = max(rate, 0)
    usual_loss = max(by_rate, by_skew) * rate * dry_days
    beyond_usual = _below_clean(index.less(-usual_loss), baseline, noise)
    beyond_usual -= _outlasts_rain(beyond_usual, dry_days, noise)
    loss = np.maximum(usual_loss + beyond_usual - uneven, 0)
    by_shape = np.full(len(loss), by_skew)
    if not against_peers:
        fastest = min(_FASTEST_RATE, 2 * rate + _DUSTIER_RATE)
        by_shape = np.maximum(by_shape, _belief_by_spell(loss, index, noise, fastest))
    # The rate vouches only for about as much dust as it could have brought since the last rain.
    within_rate = np.minimum(loss, 2 * rate * all_dry_days + noise)
    believed = np.maximum(by_rate * within_rate, by_shape * loss)
    seasonless = index.less(baseline.fit(index)[index.rows]) if index.knows_seasons else index
    building_up = open_spell_loss(
        seasonless, sunshine, noise, rate_errors, is_steady=is_steady or against_peers
    )
    return -_gradual_part(np.maximum(believed, building_up), index.rows, noise)


def _below_clean(index: DailyIndex, baseline: Baseline, noise: float) -> Floats:
    """Fit the clean level to the days that come near it, and measure each day against that."""
    level = running_median(index.values, 2)
    clean = np.full(len(level), np.quantile(level, 0.8))
    for _ in range(_PASSES):
        doubt = np.maximum(clean - level - noise, 0) / _DOUBT
        if index.knows_seasons:
            clean = baseline.fit(index, doubt)[index.rows]
        else:
            clean[:] = np.average(index.values, weights=1 / (1 + doubt**2))
    return np.asarray(clean - level)


def _outlasts_rain(loss: Floats, dry_days: Floats, noise: float) -> Floats:
    """Measure the loss that is still there after many rains, and so is no dust."""
    rained = np.flatnonzero(dry_days < _RAINED_DAYS)
    if len(rained) <= _RAINS:
        return np.zeros(len(loss))
    stays = running_quantile(loss[rained], _RAINS, _WASHED_SHARE)
    return np.maximum(np.interp(np.arange(len(loss)), rained, stays) - noise / 2, 0)


def _gradual_part(loss: Floats, days: NDArray[np.intp], noise: float) -> Floats:
    """Cut off what grows faster than dust can, such as the first days of an outage."""
    reachable = np.minimum.accumulate(loss - _FASTEST_RATE * days) + _FASTEST_RATE * days
    return np.asarray(np.minimum(loss, reachable + 2 * noise))


def _belief_by_spell(loss: Floats, index: DailyIndex, noise: float, fastest_rate: float) -> Floats:
    """Believe in each spell that has the shape of dust and, if several do, in all the rest."""
    belief, cleanings = np.zeros(len(loss)), 0
    for start, stop in runs(loss > max(_MIN_DEPTH / 4, noise), at_least=_MIN_SPELL_DAYS):
        # A sinking sun brings shade, and a first year's slow decline may be a season.
        is_over, holds_light = stop < len(loss), _holds_light(index.light[:stop], start)
        is_no_season = sum((is_over, holds_light, index.knows_seasons)) >= 2
        spell, spell_noise = loss[start:stop], max(noise, float(index.sd[start:stop].mean()))
        if is_no_season and _is_dust(spell, spell_noise, fastest_rate, is_over=is_over):
            belief[start:stop], cleanings = 1, cleanings + (is_over and holds_light)
    return np.maximum(belief, np.interp(cleanings, _CLEANINGS, (0, 1)))


def _holds_light(light: Floats, start: int) -> bool:
    """Test that the last days are about as bright as the best from two months before `start` on."""
    best = light[max(start - 4 * _SEASON_DAYS, 0) :].max()
    return bool(light[-_MIN_SPELL_DAYS:].max() > _HELD_SHARE * best)


def _dry_days(sunshine: Floats) -> Floats:
    """Count the days of dust that should lie on the glass, by how overcast the last ones were."""
    dust, by_day = 0.0, []
    for left in np.interp(sunshine, _RAINY_SHARES, (_LEFT_BY_RAIN, 1)).tolist():
        dust = dust * left + 1
        by_day.append(dust)
    return np.array(by_day)


def _rate_per_dry_day(index: DailyIndex, dry_days: Floats, sunshine: Floats) -> tuple[float, float]:
    """Regress changes of output on changes of dust, beside the day's own weather."""
    predictors = np.array([-dry_days, sunshine, sunshine**2])
    shifts = predictors[:, _LAG_DAYS:] - predictors[:, :-_LAG_DAYS]
    changes = index.values[_LAG_DAYS:] - index.values[:-_LAG_DAYS]
    variance = index.sd[_LAG_DAYS:] ** 2 + index.sd[:-_LAG_DAYS] ** 2 + 0.005**2
    residuals = np.zeros(len(changes))
    for _ in range(2):
        weighted = shifts / (variance + (residuals / 2.4) ** 2)
        covariance = np.linalg.inv(weighted @ shifts.T + np.eye(len(shifts)))
        effects = covariance @ weighted @ changes
        residuals = changes - effects @ shifts
    return float(effects[0]), float(np.sqrt(covariance[0, 0]))


def _skew_errors(changes: Floats) -> float:
    low, middle, high = np.quantile(changes, [0.02, 0.5, 0.98])
    # Of symmetric noise, this skewness has a standard error of about 2.2 over the root of the days.
    return float((high + low - 2 * middle) / max(high - low, 1e-9) * np.sqrt(len(changes)) / 2.2)


def _is_dust(loss: Floats, noise: float, fastest_rate: float, *, is_over: bool) -> bool:
    """Test that a spell deepened steadily and, if it is over, that it ended suddenly."""
    depth, deepest = float(loss.max()), int(loss.argmax())
    if not max(_MIN_DEPTH, _MIN_SDS * noise) < depth < fastest_rate * deepest:
        return False
    padded = np.pad(loss, (_LAG_DAYS, _LAG_DAYS * is_over))
    changes = padded[_LAG_DAYS:] - padded[:-_LAG_DAYS]
    return bool(changes.max() < depth / 2 and (not is_over or changes.min() < -depth / 2))
