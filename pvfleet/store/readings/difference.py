"""How new readings or totals differ from the stored ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from pvfleet.model.readings import Days, Readings

#: A share of the day's largest value. Chosen to exceed what rounding or a second export changes.
CLEARLY_DIFFERENT = 0.02


@dataclass(frozen=True)
class Difference:
    """What a write changes, in numbers of values."""

    #: The UTC days that change, or the first local day of each total that does.
    days: Days = field(default_factory=lambda: Readings().days)
    #: What was stored on those days.
    before: Readings = field(default_factory=Readings)
    added: int = 0
    replaced: int = 0
    #: Those of `replaced` that moved by more than rounding explains.
    clearly_replaced: int = 0
    erased: int = 0
    #: The totals that were replaced or erased, in kWh.
    totals_before: Mapping[date, float] = field(default_factory=dict)


def compare(old: Readings, new: Readings) -> Difference:
    """Compare on the days and channels of `new`."""
    previous = old.reindex(new.days).channels
    changes = np.zeros(len(new.days), bool)
    added = replaced = clearly_replaced = erased = 0
    for channel, grid in new.channels.items():
        differs = known = ~np.isnan(grid)
        if (stored := previous.get(channel)) is None:
            added += int(np.count_nonzero(known))
        else:
            was_known = ~np.isnan(stored)
            differs = (grid != stored) & (known | was_known)
            added += int(np.count_nonzero(differs & ~was_known))
            erased += int(np.count_nonzero(differs & ~known))
            if count := int(np.count_nonzero(differs & known & was_known)):
                replaced += count
                largest = np.fmax.reduce(np.fmax(abs(grid), abs(stored)), axis=1, keepdims=True)
                is_clear = abs(grid - stored) > CLEARLY_DIFFERENT * largest
                clearly_replaced += int(np.count_nonzero(is_clear))
        changes |= differs.any(axis=1)
    days = new.days[changes]
    before = old.reindex(np.intersect1d(old.days, days))
    return Difference(days, before, added, replaced, clearly_replaced, erased)
