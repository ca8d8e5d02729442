"""Detect arrays that are seldom clean. A fit would take rain for repairs and soiling for ageing."""

from collections.abc import Sequence
from dataclasses import replace

from pvfleet.analysis.decomposition.observations import Observations
from pvfleet.analysis.decomposition.priors import SELDOM_CLEAN
from pvfleet.analysis.numerics.rolling import robust_sd, running_median, runs

#: A rise or fall within two weeks is sudden from this size, and this far out of the noise.
_MIN_JUMP = 0.025
_MIN_JUMP_SDS = 4.0
_LONGEST_JUMP_YEARS = 0.12
#: In log performance per year: the recovery that marks an array, and the most that is counted.
_MIN_RECOVERY, _MAX_RECOVERY = 0.01, 0.1
#: The share of a year's recovery by which its cleanest weeks may differ from another year's.
_YEAR_SD_PER_RECOVERY = 0.2


def allow_for_persistent_soiling(
    weeks: Observations, repairs: Sequence[float] = ()
) -> Observations:
    """Switch to the priors of a seldom clean array, if the weeks show enough sudden recoveries.

    `repairs` are the times, in years, of recorded work, which is no recovery from soiling.
    """
    recovery = _recovery_per_year(weeks, repairs)
    if recovery < _MIN_RECOVERY:
        return weeks
    year_sd = max(weeks.priors.year_sd, _YEAR_SD_PER_RECOVERY * min(recovery, _MAX_RECOVERY))
    return replace(weeks, priors=replace(SELDOM_CLEAN, year_sd=year_sd))


def _recovery_per_year(weeks: Observations, repairs: Sequence[float]) -> float:
    """Sum sudden rises less falls, as outages have both. The largest rise may be a repair."""
    level, years = running_median(weeks.values, 1), weeks.years
    jump = level[2:] - level[:-2]
    jump -= running_median(jump, 5)
    jump[years[2:] - years[:-2] > _LONGEST_JUMP_YEARS] = 0
    for when in repairs:
        jump[(years[:-2] < when) & (when < years[2:])] = 0
    threshold = max(_MIN_JUMP_SDS * robust_sd(jump), _MIN_JUMP)
    rises, falls = (
        sorted(each[start:stop].max() for start, stop in runs(each > threshold))
        for each in (jump, -jump)
    )
    return float((sum(rises[:-1]) - sum(falls)) / years[-1])
