"""Turn a record into the coarser ones that a portal might have kept of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvfleet.analysis.site import InverterRecord
from pvfleet.model.channels import Channel
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.readings import SLOT_HOURS

#: A day of a real record gets a total if it has this share of the readings of the days around it.
_WHOLE_SHARE = 0.9


def as_days(record: InverterRecord) -> EnergyTotals:
    """Add up the power by local day. An inverter's counter has no gaps, so days with any go."""
    starts = pd.DatetimeIndex(record.readings.slot_starts().ravel(), tz="UTC")
    days = starts.tz_convert(record.system.timezone).tz_localize(None).floor("D")
    power_kw = pd.Series(record.readings.channels[Channel.AC_POWER].ravel().astype(np.float64))
    by_day = power_kw.clip(lower=0).groupby(days)
    count = by_day.count()
    is_whole = (count > 0) & (count >= _WHOLE_SHARE * count.rolling(15, 1, center=True).median())
    kwh = SLOT_HOURS * by_day.sum()[is_whole]
    return EnergyTotals(kwh.index.to_numpy().astype("datetime64[D]"), np.asarray(kwh, np.float64))


def as_months(totals: EnergyTotals) -> EnergyTotals:
    """Add up the months that lack at most three days, scaled to their whole length."""
    months, month = np.unique(totals.days.astype("datetime64[M]"), return_inverse=True)
    length = ((months + 1).astype("datetime64[D]") - months).astype(int)
    kwh = np.bincount(month, totals.daily_kwh) * length / (known := np.bincount(month))
    return EnergyTotals(months=months[known >= length - 3], monthly_kwh=kwh[known >= length - 3])


def joined_halfway(record: InverterRecord, totals: EnergyTotals) -> InverterRecord:
    """Keep only the totals of the first half, and only the readings of the second."""
    join = totals.days[len(totals.days) // 2]
    early, days = totals.days < join, record.readings.days
    return replace(
        record,
        readings=record.readings.reindex(days[days >= join]),
        totals=EnergyTotals(totals.days[early], totals.daily_kwh[early]),
    )
