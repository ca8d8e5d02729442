"""Finds the logging interval, which a file shows only by the spacing of its timestamps."""

import numpy as np

from pvfleet.ingest.tables.arrow import Integers

HOUR_S = 3600
_USUAL_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 360, 600, 900, 1200, 1800, HOUR_S])
#: A spacing is the logger's own, and not chance gaps, once it holds for so many rows and an hour.
_SETTLED_ROWS = 8
_SETTLED_COARSE_ROWS = 4


def _rounded(gaps_s: Integers) -> Integers:
    """Round each gap to a usual interval if it is within a tenth of one, since clocks jitter."""
    nearest = _USUAL_S[np.searchsorted((_USUAL_S[1:] + _USUAL_S[:-1]) / 2, gaps_s)]
    return np.where(np.abs(gaps_s - nearest) <= nearest / 10, nearest, gaps_s)


def commonest_gap_s(instants_s: Integers) -> int | None:
    """Return the usual spacing of these ascending, distinct instants; None for fewer than two."""
    gaps_s, counts = np.unique(np.diff(instants_s), return_counts=True)
    if not len(gaps_s):
        return None
    gaps_s = _rounded(gaps_s)
    # Bursts have many rows but take no time.
    is_burst = gaps_s < 45
    time_s = np.minimum(gaps_s, HOUR_S) * counts
    kept = is_burst if time_s[is_burst].sum() > time_s[~is_burst].sum() else ~is_burst
    spacings_s, which = np.unique(gaps_s[kept], return_inverse=True)
    return int(spacings_s[np.bincount(which, counts[kept]).argmax()])


def intervals_s(instants_s: Integers, usual_s: int) -> Integers:
    """Return the logging interval at each of these ascending, distinct instants.

    A missing row does not lengthen the one before it, but a lasting change of spacing is followed.
    """
    gaps_s = np.diff(instants_s)
    if np.all(gaps_s == usual_s):
        return np.full(len(instants_s), usual_s)
    gaps_s = _rounded(gaps_s)
    starts = np.flatnonzero(np.diff(gaps_s, prepend=0))
    lengths, spacing_s = np.diff(starts, append=len(gaps_s)), gaps_s[starts]
    needed = np.where(spacing_s > HOUR_S, _SETTLED_COARSE_ROWS, _SETTLED_ROWS)
    settled = (lengths >= needed) & (lengths * spacing_s >= HOUR_S)
    guides = np.flatnonzero(settled & (spacing_s <= HOUR_S))
    before_s = after_s = np.full(len(starts), usual_s)
    if len(guides):
        following = np.searchsorted(guides, np.arange(len(starts)))
        before_s = spacing_s[guides[np.maximum(following - 1, 0)]]
        after_s = spacing_s[guides[np.minimum(following, len(guides) - 1)]]
    is_own = settled | (spacing_s == after_s)
    if usual_s < before_s.min():
        is_own |= spacing_s == usual_s
    result_s = np.repeat(np.where(is_own, spacing_s, before_s), lengths)
    return np.append(result_s, result_s[-1])
