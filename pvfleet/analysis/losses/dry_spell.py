"""Measure the dust of a dry spell that no rain has ended yet, against that spell's own start.

A season or the onset of shade can lower output as steadily. So the spell must be fair and bright,
take from most hours of the day, and have some support from the rest of the record. All thresholds
are tuned, on the seeds and records that docs/accuracy.md lists.
"""

from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.losses.daily_index import DailyIndex
from pvfleet.analysis.numerics.rolling import running_median
from pvfleet.model.results import Floats

#: The lengths that are tried, in days of the index. At least this share of the days must have one.
_LENGTHS, _SEEN_SHARE = (14, 18, 23, 30, 38, 48, 60, 75, 95, 120), 0.77
#: In log performance: the least loss, and the range of its growth each day.
_MIN_DEPTH, _RATES = 0.04, (0.0004, 0.005)
#: Where a day's hours disagree, the light is a poor measure. The loss must be this many times that.
_MIN_UNEVENNESSES = 2.5
#: Each half of the spell sinks at this share of its rate, which a step does not.
_HALF_SHARE = 0.2
#: Most hours lose this share of what the days do.
_HOURLY_SHARE = 0.55
#: A day with under this share of the season's best light may have had rain.
_DULL_SUNSHINE = 0.6
#: The light of a spell's last days is compared with the best since this many days before it.
_LAST_DAYS, _EARLIER_DAYS = 14, 60
#: For a possible spell, and a plain one: the largest share of dull days, and the least light left.
_MAX_DULL, _MIN_LIGHT = (0.3, 0.2), (0.75, 0.9)
#: A plain spell is this many times as deep as its days scatter, and adds so many standard errors.
_PLAIN_SCATTERS, _PLAIN_ERRORS = 5.0, 1.5
#: The belief grows over this range of standard errors. Where seasons show, it takes more.
_ERRORS, _SEASONAL_ERRORS = (1.3, 2.3), 0.7
#: Even the surest day has this much noise.
_LEAST_SD = 0.003


@dataclass(frozen=True)
class _Decline:
    """A straight line through some days of the index."""

    start: float
    rate: float
    scatter: float


def open_spell_loss(
    index: DailyIndex, sunshine: Floats, noise: float, rate_errors: float, *, is_steady: bool
) -> Floats:
    """Give each day's loss in log performance, scaled by the belief that it is dust.

    `rate_errors` says by how many standard errors the whole record sinks in fair weather.
    """
    level, loss = running_median(index.values, 2), np.zeros(len(index.rows))
    if len(loss) < _LENGTHS[0] or level[-_LENGTHS[-1] :].max() - level[-1] < _MIN_DEPTH:
        return loss
    errors = rate_errors - _SEASONAL_ERRORS * (not is_steady)
    for length in {min(each, len(loss)) for each in _LENGTHS}:
        first = len(loss) - length
        days, line = index.rows[first:] - index.rows[first], _decline(index, first, len(loss))
        depth, dull = line.rate * days[-1], np.mean(sunshine[first:] < _DULL_SUNSHINE)
        light = index.light[-_LAST_DAYS:].max() / index.light[-length - _EARLIER_DAYS :].max()
        is_fair = dull <= _MAX_DULL[0] and light >= _MIN_LIGHT[0]
        is_deep = depth >= max(_MIN_DEPTH, _MIN_UNEVENNESSES * index.unevenness[first:].mean())
        if not (is_deep and is_fair and _sinks_like_dust(index, first, line.rate)):
            continue
        is_plain = dull < _MAX_DULL[1] and light > _MIN_LIGHT[1]
        is_plain &= depth > _PLAIN_SCATTERS * line.scatter
        belief = np.interp(errors + _PLAIN_ERRORS * is_plain, _ERRORS, (0, 1))
        # The line would go on through a cleaning on the last days.
        seen = np.minimum(line.rate * days, line.start - level[first:] + noise)
        loss[first:] = np.maximum(loss[first:], belief * seen)
    return loss


def _sinks_like_dust(index: DailyIndex, first: int, rate: float) -> bool:
    count = len(index.rows)
    length, span = count - first, index.rows[-1] - index.rows[first]
    if not _RATES[0] < rate < _RATES[1] or length < _SEEN_SHARE * span:
        return False
    middle, third = first + length // 2, length // 3
    halves = (_decline(index, first, middle), _decline(index, middle, count))
    if min(half.rate for half in halves) < _HALF_SHARE * rate:
        return False
    change = index.change_of_most_hours(slice(first, first + third), slice(count - third, count))
    return bool(change < -_HOURLY_SHARE * rate * span * 2 / 3)


def _decline(index: DailyIndex, first: int, stop: int) -> _Decline:
    days, values = index.rows[first:stop] - index.rows[first], index.values[first:stop]
    weights = 1 / (index.sd[first:stop] ** 2 + _LEAST_SD**2)
    weights /= weights.sum()
    mean_day, mean = weights @ days, weights @ values
    rate = -(weights * (days - mean_day)) @ values / (weights @ (days - mean_day) ** 2)
    start = mean + rate * mean_day
    return _Decline(start, rate, np.sqrt(weights @ (values - start + rate * days) ** 2))
