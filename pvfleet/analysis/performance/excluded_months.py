"""Put excluded readings back into the monthly totals, which count them although no rate does."""

from dataclasses import fields, replace

import numpy as np

from pvfleet.analysis.numerics.local_calendar import Calendar
from pvfleet.analysis.quality.exclusions import Periods
from pvfleet.model.results import Monthly

_IN_SERVICE = {"pr_in_service_pct": np.nan, "pr_corrected_pct": np.nan, "usable_days": 0}


def with_excluded_months(
    kept: Monthly, whole: Monthly, calendar: Calendar, periods: Periods
) -> Monthly:
    """Merge the aggregates of the kept readings with those of the `whole` record, on `calendar`.

    Only the totals of the months that an exclusion touches come from the whole record.
    """
    is_kept = np.isin(whole.month, kept.month)
    rows = np.isin(kept.month, whole.month)
    touched = (calendar.sum_by_month(calendar.days_within(periods)) > 0) | ~is_kept
    merged = {}
    for name in {field.name for field in fields(Monthly)} - {"month", "month_age"}:
        is_text = name == "irradiance_source"
        of_whole = np.array(getattr(whole, name), object if is_text else None)
        column = of_whole.copy()
        column[is_kept] = np.array(getattr(kept, name), column.dtype)[rows]
        if name in _IN_SERVICE:
            column[~is_kept] = _IN_SERVICE[name]
        else:
            column[touched] = of_whole[touched]
        merged[name] = tuple(column) if is_text else column
    return replace(whole, **merged)  # type: ignore[arg-type]
