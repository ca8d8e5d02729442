"""Take the daily index apart into the light's errors, lost strings, dust and what is left."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation

from pvfleet.analysis.losses.baseline import Baseline
from pvfleet.analysis.losses.daily_index import DailyIndex
from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.lasting import LastingChanges
from pvfleet.analysis.losses.light import MIN_DAYS, LightSource
from pvfleet.analysis.losses.shortfalls import Shortfall, find_shortfalls
from pvfleet.analysis.losses.soiling import soiling_loss
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import robust_sd, running_median
from pvfleet.model.energy import LossCause
from pvfleet.model.results import Floats

#: Chosen: how many days off a step may be dated, by a sensor or an owner, and by clear days alone.
_NEAR_DAYS, _NEAR_BY_CLEAR_DAYS = 15, 45
#: Chosen: what the days of a sound plant with a good sensor scatter at most.
_USUAL_NOISE = 0.02


@dataclass(frozen=True, kw_only=True)
class Condition:
    """Arrays are in log performance, by day."""

    #: Output over light, were the array new, clean and whole.
    reference: Floats
    shortfalls: tuple[Shortfall, ...]
    #: None if this measure of light cannot show it.
    soiling: Floats | None
    #: On the days with an index: output over that of a whole array, as old and as dusty.
    against_sound: DailyIndex

    def lost_strings(self, *, steps: bool) -> Floats:
        chosen = (each for each in self.shortfalls if each.is_step == steps)
        return _by_day(chosen, len(self.reference))


def find_condition(
    index: DailyIndex, record: HourlyRecord, lasting: LastingChanges, source: LightSource
) -> Condition:
    baseline, rows = Baseline(len(lasting.ageing)), index.rows
    # Peers age as the array does, and its steps show far better against them than against the sky.
    against_peers = source is LightSource.PEERS
    explained = (lasting.sensor_steps + lasting.of_array) * (not against_peers)
    index = index.less(explained[rows])

    accounted = _accounted_for(record, lasting, against_peers=against_peers)
    shortfalls, shifted = find_shortfalls(index, baseline, accounted, against_peers=against_peers)
    faults = _by_day(shortfalls, baseline.days)
    index = index.less((shifted + faults)[rows])

    uneven = _unusual_unevenness(index, baseline)
    soiling = _soiling(index, uneven, baseline, source, is_steady=record.has_steady_sensor)
    if soiling is not None:
        index = index.less(soiling[rows])
    level = baseline.fit_robustly(index)

    # Until the seasons are known, only a sudden loss can be told from them.
    residuals = index.values - level[rows]
    slow_loss = np.minimum(residuals + uneven + _rough_weeks(residuals), 0)
    slow_loss *= index.knows_seasons & ~index.is_shaded
    lasting_loss = _lasting_loss(lasting, shifted, against_peers=against_peers)
    return Condition(
        reference=level + shifted + explained - lasting.of_array,
        shortfalls=tuple(shortfalls),
        soiling=soiling,
        against_sound=replace(index, values=(faults + lasting_loss)[rows] + slow_loss),
    )


def _by_day(shortfalls: Iterable[Shortfall], days: int) -> Floats:
    lost = np.zeros(days)
    for each in shortfalls:
        lost[each.start : each.stop] += each.size
    return lost


def _rough_weeks(residuals: Floats) -> Floats:
    """Measure how much more than any sensor the nearby days scatter, as a satellite's in winter."""
    changes = np.abs(np.diff(residuals, prepend=residuals[1]))
    return np.maximum(running_median(changes, _NEAR_DAYS) - _USUAL_NOISE, 0)


def _accounted_for(record: HourlyRecord, lasting: LastingChanges, *, against_peers: bool) -> Mask:
    """Mark the days on which a lasting fall is no news."""
    jumps = np.diff(lasting.found_steps, prepend=0)
    if against_peers:  # The diagnosis has booked such a fall already.
        near_step = binary_dilation(jumps < 0, iterations=_NEAR_BY_CLEAR_DAYS)
    else:  # A fall on the day of a supposed gain only says that there was no gain.
        near_step = binary_dilation(jumps > 0, iterations=_NEAR_DAYS)
    return np.asarray(near_step | binary_dilation(record.changed, iterations=_NEAR_DAYS))


def _lasting_loss(lasting: LastingChanges, shifted: Floats, *, against_peers: bool) -> Floats:
    """Measure the steps and growing shade against the best level since the last recorded work."""
    parts = np.split(lasting.found_steps, np.flatnonzero(np.diff(lasting.recorded_steps)) + 1)
    below_best = np.concatenate([part - np.maximum.accumulate(part) for part in parts])
    if against_peers:  # A step counts as far as the peers confirm it.
        return np.asarray(np.minimum(shifted, 0) * (below_best < 0))
    shade = lasting.growing * (lasting.growing_cause is LossCause.SHADING)
    # A repair shows as a shift long before the diagnosis has it.
    return np.asarray(np.minimum(below_best + shade + np.maximum(shifted, 0), 0))


def _soiling(
    index: DailyIndex, uneven: Floats, baseline: Baseline, source: LightSource, *, is_steady: bool
) -> Floats | None:
    sunlit, against_peers = ~index.is_shaded, source is LightSource.PEERS
    if source is LightSource.CLEAR_DAYS or np.count_nonzero(sunlit) < MIN_DAYS:
        return None
    loss = soiling_loss(
        index.only(sunlit),
        uneven[sunlit],
        baseline,
        is_steady=is_steady,
        against_peers=against_peers,
    )
    # Peers share most dust, and a young plant's seasons can hide it. Finding none then says little.
    if not loss.any() and (against_peers or not (is_steady or index.knows_seasons)):
        return None
    return np.interp(np.arange(baseline.days), index.rows[sunlit], loss)


def _unusual_unevenness(index: DailyIndex, baseline: Baseline) -> Floats:
    """Give the part of each day's loss that its best hours escaped, beyond what is usual."""
    unevenness = running_median(index.unevenness, 2)
    usual = np.full(len(unevenness), np.quantile(unevenness, 0.3))
    if index.knows_seasons:
        usual = baseline.fit_robustly(replace(index, values=unevenness))[index.rows]
    scatter = robust_sd(unevenness - usual)
    return np.maximum(unevenness - usual - min(scatter, _USUAL_NOISE), 0)
