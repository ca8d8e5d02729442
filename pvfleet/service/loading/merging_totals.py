"""Merging a file's daily or monthly totals into the stored ones, by the rules for readings."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pvfleet.ingest.results import SourceTotals
from pvfleet.model.energy_totals import TotalPeriod
from pvfleet.service.loading.merging import FilePart, Merged
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog
from pvfleet.store.fleet.catalog import RowIds
from pvfleet.store.readings import record_span, slot_ranges, totals
from pvfleet.store.readings.slot_ranges import Ranges
from pvfleet.store.readings.totals import TotalsTable
from pvfleet.store.readings.undo import SourceWrite


def merge_totals(
    transaction: Transaction, target: RowIds, part: FilePart, *, erase_blanks: bool, kept: Ranges
) -> Merged:
    """Store the part. Its totals replace stored ones, except on the days of `kept`."""
    given = _by_first_day(part.totals)
    spanned = np.unique(np.concatenate([each.periods for each in part.totals]))
    period = TotalPeriod.of(spanned)
    table = TotalsTable.inverter(target.inverter_id or 0, period)
    stored = totals.read(transaction, table, *_first_and_last_day(spanned))
    protected = {} if erase_blanks else slot_ranges.on_covered_days(kept, stored)
    new = given if erase_blanks else {**stored, **given, **protected}
    difference = totals.write(transaction, table, stored, new)

    covered = spanned if erase_blanks else np.array(sorted(given), period.dtype)
    site = catalog.site_row(transaction, target.site_id) or {}
    return Merged(
        SourceWrite(target, slot_ranges.of_local_periods(covered), difference, period),
        *record_span.of_local_days(*_first_and_last_day(covered), catalog.system_of(site).timezone),
        left_in_blanks=len(new.keys() - given) if difference.clearly_replaced else 0,
        held_back=sum(new[day] != kwh for day, kwh in given.items()),
    )


def _by_first_day(sources: Sequence[SourceTotals]) -> dict[date, float]:
    return {
        day: kwh
        for each in sources
        for day, kwh in zip(each.periods.tolist(), each.energy_kwh.tolist(), strict=True)
        if not np.isnan(kwh)
    }


def _first_and_last_day(periods: np.ndarray) -> tuple[date, date]:
    return periods[0].item(), ((periods[-1] + 1).astype("datetime64[D]") - 1).item()
