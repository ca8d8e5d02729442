"""Measures that need only the readings themselves: the peak, solar noon, and a stuck sensor."""

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.readings import SLOTS_PER_DAY, DayGrid

#: Chosen: diffuse light alone gives this share of the peak soon after sunrise. So values above it
#: last from dawn to dusk, whichever way the array faces.
FIRST_LIGHT_SHARE = 0.02
_SLOT_ANGLES = 2 * np.pi * (np.arange(SLOTS_PER_DAY, dtype=np.float32) + 0.5) / SLOTS_PER_DAY


def robust_peak(values: DayGrid, *, quantile: float = 0.99, sample: int | None = 20_000) -> float:
    """Return a high quantile of the positive values, which spikes do not move; 0 if there are none.

    For speed, at most `sample` evenly spaced values are used. None uses them all.
    """
    positive = values[values > 0]
    positive = positive[:: 1 + len(positive) // sample] if sample else positive
    rank = int(quantile * (len(positive) - 1))
    return float(np.partition(positive, rank)[rank]) if len(positive) else 0.0


def noon_slot(daylight: DayGrid | NDArray[np.bool_]) -> NDArray[np.float64]:
    """Estimate each day's solar noon, in slots from its start, as the centre of its daylight.

    `daylight` weighs each slot. The mean is circular, so daylight may span midnight UTC.
    """
    weights = daylight.astype(np.float32, copy=False)
    angle = np.arctan2(weights @ np.sin(_SLOT_ANGLES), weights @ np.cos(_SLOT_ANGLES))
    return np.asarray(angle.astype(np.float64) / (2 * np.pi) % 1 * SLOTS_PER_DAY)


def stuck(values: DayGrid, *, slots: int, above: float = -np.inf) -> NDArray[np.bool_]:
    """Mark each run of at least `slots` identical values that lie above a floor."""
    flat = values.ravel()
    repeats = (flat[1:] == flat[:-1]) & (flat[1:] > above)
    starts = repeats[: 2 - slots].copy()
    for lag in range(1, slots - 1):
        starts &= repeats[lag : lag + len(starts)]
    mask = np.zeros(flat.size, bool)
    if starts.any():
        for lag in range(slots):
            mask[lag : lag + len(starts)] |= starts
    return mask.reshape(values.shape)
