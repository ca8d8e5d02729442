"""Running filters that keep steps sharp, and three summaries of a sequence. None accepts NaN.

A window holds a value and `half_window` others on either side of it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pvfleet.model.results import Floats

#: The standard deviation of a normal distribution over its median absolute deviation.
_SD_PER_MAD = 1.4826


def running_quantile(values: Floats, half_window: int, quantile: float) -> Floats:
    """Take each window's value of the nearest rank, with the sequence mirrored at its ends."""
    rank, size = round(2 * half_window * quantile), 2 * half_window + 1
    if half_window < len(values):
        return ndimage.rank_filter(values, rank, size, mode="mirror")
    # SciPy 1.17 can mirror wrongly if `half_window` equals the length.
    mirrored = np.pad(values, half_window, mode="reflect")
    return ndimage.rank_filter(mirrored, rank, size)[half_window:-half_window]


def running_median(values: Floats, half_window: int) -> Floats:
    return running_quantile(values, half_window, 0.5)


def running_sum(values: NDArray[np.floating | np.bool_], half_window: int) -> Floats:
    """Sum each window, with nothing beyond the ends."""
    sums = np.convolve(values, np.ones(2 * half_window + 1))
    return np.asarray(sums[half_window : half_window + len(values)], np.float64)


def morphological_closing(values: Floats, half_window: int) -> Floats:
    """Fill every dip that is narrower than the window. Steps and wider dips stay."""
    return ndimage.grey_closing(values, (2 * half_window + 1,), mode="nearest")


def robust_sd(deviations: Floats) -> float:
    """Estimate the standard deviation of values centred on zero, unaffected by outliers."""
    return _SD_PER_MAD * float(np.median(np.abs(deviations)))


def first_to_last(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark everything from the first true value to the last, along the last axis."""
    after_first = np.logical_or.accumulate(flags, axis=-1)
    return np.asarray(after_first & np.logical_or.accumulate(flags[..., ::-1], axis=-1)[..., ::-1])


def runs(flags: NDArray[np.bool_], at_least: int = 1) -> list[list[int]]:
    """Find each run of true values, as its start and its exclusive stop."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return list(edges[edges[:, 1] - edges[:, 0] >= at_least].tolist())
