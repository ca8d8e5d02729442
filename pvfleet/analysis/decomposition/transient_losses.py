"""Find losses that recover, and classify them: an outage starts suddenly, and soiling slowly."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pvfleet.analysis.numerics.rolling import robust_sd, running_median, runs
from pvfleet.model.results import Floats

#: The median of seven days hides any loss shorter than four.
_HALF_WINDOW_DAYS = 3
_WINDOW_DAYS = 2 * _HALF_WINDOW_DAYS + 1
#: Less than one string in twenty, or than this much soiling, is not worth a visit.
_MIN_OUTAGE = 0.045
_MIN_SOILING = 0.03
#: Every day of a decade is tested, so a loss must exceed this many standard deviations.
_MIN_SDS = 5.0
_MIN_OUTAGE_DAYS = 5
_MIN_SOILING_DAYS = 14
#: Even a desert's dust takes under 1 % a day. What falls faster is snow or shade.
_FASTEST_SOILING = -0.01


class TransientKind(Enum):
    OUTAGE = auto()
    SOILING = auto()


@dataclass(frozen=True)
class TransientLoss:
    """A partial outage or a period of soiling."""

    kind: TransientKind
    #: Its first day, and the one after its last, as positions among the days with a value.
    start: int
    stop: int
    #: In log performance, so negative: an outage's typical loss, and soiling's deepest.
    depth: float


def find_transient_losses(years: Floats, residuals: Floats) -> list[TransientLoss]:
    """Find partial outages and soiling in the daily residuals from the clean array's fit."""
    level = running_median(residuals, _HALF_WINDOW_DAYS)
    # The change from the week before each day to the week from it on. Beyond the ends it is 0.
    padded = np.pad(level, _HALF_WINDOW_DAYS + 1)
    jump = padded[_WINDOW_DAYS : _WINDOW_DAYS + len(level) + 1] - padded[: len(level) + 1]
    threshold = _MIN_SDS * robust_sd(jump)
    outages = list(_outages(level, jump, max(_MIN_OUTAGE, threshold)))
    faults = [outage for outage in outages if not _comes_every_year(outage, years, level)]
    for outage in outages:
        level[outage.start : outage.stop] -= outage.depth
    dips = _soiling(level, max(_MIN_SOILING, threshold))
    return faults + [dip for dip in dips if _ignores_the_weather(dip, residuals)]


def _outages(level: Floats, jump: Floats, threshold: float) -> Iterator[TransientLoss]:
    """Find each period from a sudden fall until half of that fall is recovered."""
    recovered = 0
    for first, stop in runs(jump[:-1] < -threshold):
        fall = first + int(jump[first:stop].argmin())
        if fall < recovered:
            continue
        before = level[fall - _HALF_WINDOW_DAYS - 1] if fall > _HALF_WINDOW_DAYS else 0.0
        # A fall from above the fit back to it is no loss.
        before = min(before, 0.0)
        nearby = max(fall - _HALF_WINDOW_DAYS, recovered)
        is_low = np.append(level[nearby:] < before + jump[fall] / 2, False)
        start = nearby + int(is_low[:_WINDOW_DAYS].argmax())
        recovered = start + int(is_low[start - nearby :].argmin())
        if recovered - start < _MIN_OUTAGE_DAYS or (start == 0 and jump[recovered] < threshold):
            continue
        depth = float(np.median(level[start : min(recovered, start + 30)]) - before)
        if depth < -threshold and (start > 0 or _is_constant(level[:recovered], depth)):
            yield TransientLoss(TransientKind.OUTAGE, start, recovered, depth)


def _comes_every_year(loss: TransientLoss, years: Floats, level: Floats) -> bool:
    """Test for winter shade that is too sharp for the season's harmonics."""
    first, last = years[loss.start], years[loss.stop - 1]
    turns, within = np.divmod(years - first, 1)
    same_dates = (within <= last - first) & (turns != 0)
    dips = [
        np.median(level[same_dates & (turns == turn)]) < loss.depth / 4
        for turn in np.unique(turns[same_dates])
    ]
    return len(dips) >= 2 and 2 * sum(dips) >= len(dips)


def _ignores_the_weather(loss: TransientLoss, residuals: Floats) -> bool:
    """Test that a loss is alike from day to day. Dust is, but shade comes and goes with the sun."""
    changes = np.diff(residuals)
    scatter = float(np.abs(changes[loss.start : loss.stop - 1]).mean())
    return scatter < max(-loss.depth / 5, 1.3 * float(np.abs(changes).mean()))


def _is_constant(loss: Floats, depth: float) -> bool:
    """Test whether a loss present from the first day kept its depth, which soiling does not."""
    return bool(abs(np.median(loss[-_WINDOW_DAYS:]) - depth) < abs(depth) / 3)


def _soiling(level: Floats, threshold: float) -> Iterator[TransientLoss]:
    """Find the losses that deepen slowly, and that rain or washing ends suddenly."""
    for start, stop in runs(level < -threshold / 3):
        period = level[start:stop]
        if len(period) < _MIN_SOILING_DAYS or period.min() > -threshold:
            continue
        changes = level[start + _HALF_WINDOW_DAYS : stop + _HALF_WINDOW_DAYS]
        changes = changes - period[: len(changes)]
        depth = float(period.min())
        is_slow = depth > _FASTEST_SOILING * period.argmin() and changes.min() > depth / 2
        if is_slow and changes.max() > -depth / 2:
            yield TransientLoss(TransientKind.SOILING, start, stop, depth)
