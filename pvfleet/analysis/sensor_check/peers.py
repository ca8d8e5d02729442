"""Compare a step with the site's other inverters: a step of their sensor shows in them all."""

from collections.abc import Sequence

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.decomposition.step_dates import Step
from pvfleet.analysis.numerics.rolling import robust_sd

#: Chosen: how many days in common are compared on either side of the step, at most and at least.
_COMPARED_DAYS = 30
_MIN_COMPARED_DAYS = 5


def sensor_odds(decomposition: Decomposition, step: Step, peers: Sequence[Decomposition]) -> float:
    """Give the odds that this step is the sensor's, from the other inverters that use it."""
    # A peer that was worked on at that time may have stepped for a reason of its own.
    peers = [peer for peer in peers if not peer.is_near_recorded(decomposition.periods[step.index])]
    shares = [
        share for peer in peers if (share := _own_share(decomposition, step, peer)) is not None
    ]
    if not shares:
        return priors.ALONE_ODDS
    return priors.OWN_ODDS if np.median(shares) > 0.5 else priors.SHARED_ODDS


def _own_share(decomposition: Decomposition, step: Step, peer: Decomposition) -> float | None:
    """Measure the share of the step that remains in the ratio to a peer. None if unclear."""
    day = decomposition.periods[step.index]
    days, own, theirs = np.intersect1d(
        decomposition.periods, peer.periods, assume_unique=True, return_indices=True
    )
    values, peer_values = (each.observations.values - each.season for each in (decomposition, peer))
    difference = values[own] - peer_values[theirs]
    before, after = (
        difference[days < day][-_COMPARED_DAYS:],
        difference[days >= day][:_COMPARED_DAYS],
    )
    if min(len(before), len(after)) < _MIN_COMPARED_DAYS:
        return None
    low, high = np.median(before), np.median(after)
    if robust_sd(np.concatenate([before - low, after - high])) > abs(step.size):
        return None
    return float((high - low) / step.size)
