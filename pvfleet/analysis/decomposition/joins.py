"""Decompose a record that passes from totals to readings, whose measures may differ."""

from dataclasses import replace

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import recorded_steps_on
from pvfleet.analysis.decomposition.decompose import Decomposition, decompose
from pvfleet.analysis.decomposition.observations import Observations
from pvfleet.model.readings import Days


def decompose_joined(periods: Days, observations: Observations, joins: Days) -> Decomposition:
    """Allow a small step at each of the `joins`, and count it with the season: it is no loss.

    Months are dated by their first days in the result.
    """
    days = periods.astype("datetime64[D]")
    recorded = {step.years: step for step in observations.recorded}
    allowed = [
        replace(step, size_sd=priors.JOIN_SD)
        for step in recorded_steps_on(joins, days)
        if step.years not in recorded
    ]
    steps = tuple(sorted((*recorded.values(), *allowed), key=lambda step: step.years))
    found = decompose(periods, replace(observations, recorded=steps))
    stepped = sum(
        size * change.column(observations.years)
        for change, size in found.changes
        if change in allowed
    )
    return replace(
        found,
        periods=days,
        observations=observations,
        changes=tuple(each for each in found.changes if each[0] not in allowed),
        season=np.asarray(found.season + stepped),
    )
