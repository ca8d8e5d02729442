"""Energy and performance ratio, by site or month. `Fleet.energy` has the columns."""

from dataclasses import dataclass
from datetime import date

from pvfleet.errors import InputError
from pvfleet.model.rows import Record, Rows
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.queries.periods import last_day_of_month
from pvfleet.service.queries.results import ALL_TIME
from pvfleet.service.workspace import Workspace
from pvfleet.store.results import energy_queries

_GROUPS = {"site": "site_key, climate_zone", "month": "month"}


@dataclass(frozen=True)
class EnergySummary:
    rows: Rows
    #: The figures of all the rows together.
    total: Record


def energy(
    workspace: Workspace,
    *,
    by: str = "site",
    period: tuple[date, date] = ALL_TIME,
    site: str | None = None,
    anonymous: bool = False,
) -> EnergySummary:
    if by not in _GROUPS:
        raise InputError(f"Energy cannot be summed by {by!r}. Use one of {', '.join(_GROUPS)}.")
    first, last = period
    if (whole := (first.replace(day=1), last_day_of_month(last))) != period:
        given, meant = (first, whole[0]) if first != whole[0] else (last, whole[1])
        raise InputError(
            f"The performance ratio is kept for whole months. Use {meant} in place of {given}."
        )
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        site_key = None if site is None else names.find(site, None)[0].key
        found = energy_queries.totals(transaction, _GROUPS[by], period, site_key)
        *records, total = found.records()
        columns = found.columns
        if by == "site":
            named = (row | {"site": names.display_name(row["site_key"])} for row in records)
            records = sorted(named, key=lambda row: row["site"].casefold())
            columns = ("site", *columns)
    return EnergySummary(Rows.from_records(columns, records), total)
