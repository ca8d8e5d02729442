"""Lost energy and its value, by cause, inverter, site or month. `Fleet.losses` has the columns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from pvfleet.errors import InputError
from pvfleet.model.energy import LossCause
from pvfleet.model.energy_columns import LOSS_COLUMNS
from pvfleet.model.energy_sums import main_cause, percent, sum_known
from pvfleet.model.rows import Record, Rows
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.queries.results import ALL_TIME, InverterFilter, selection_of
from pvfleet.service.workspace import Workspace
from pvfleet.store.results import loss_queries, view_queries

_LOSS = ("lost_kwh", "lost_pct", "lost_value", "unpriced_lost_kwh")
_ENERGY = ("energy_kwh", "unaccounted_energy_kwh", "reference_kwh", "expected_kwh")
_WASHING = ("washing_kwh", "washing_value")
_BY_CAUSE = ("main_cause", *LOSS_COLUMNS.values())
_IDENTITY = ("inverter_key", "site_key", "module_brand", "module_brand_token", "climate_zone")
_COLUMNS = {
    "cause": ("cause", *_LOSS, *_WASHING, *_ENERGY),
    "inverter": ("site", "inverter", *_IDENTITY, *_LOSS, *_WASHING, *_ENERGY, *_BY_CAUSE),
    "site": ("site", "site_key", "climate_zone", *_LOSS, *_WASHING, *_ENERGY, *_BY_CAUSE),
    "month": ("month", *_LOSS, *_ENERGY, *_BY_CAUSE),
}


@dataclass(frozen=True)
class LossSummary:
    rows: Rows
    #: The figures of all the rows together. Its washing is that of every selected inverter, and
    #: `washing_judged_on` lists the days on which their records end.
    total: Record


def losses(
    workspace: Workspace,
    which: InverterFilter,
    *,
    by: str = "cause",
    period: tuple[date, date] = ALL_TIME,
    anonymous: bool = False,
) -> LossSummary:
    if by not in _COLUMNS:
        raise InputError(f"Losses cannot be summed by {by!r}. Use one of {', '.join(_COLUMNS)}.")
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        selection = selection_of(transaction, names, which)
        query = loss_queries.by_month if by == "month" else loss_queries.by_inverter
        parts = query(transaction, selection, *period)
        washing = view_queries.of_inverters(transaction, "washing", selection, "1").records()
        judged_on = sorted({row["judged_on"] for row in washing})
        total = _figures(parts, washing) | {"washing_judged_on": judged_on}
        if by == "month":
            records = [part | _figures([part], []) for part in parts]
        elif by == "cause":
            records = [_of_cause(cause, parts, total) for cause in LossCause] if parts else []
        else:
            named = names.with_names(Rows.from_records(parts[0] if parts else (), parts))
            records = _largest_first(_grouped(f"{by}_key", named.records(), washing))
    return LossSummary(Rows.from_records(_COLUMNS[by], records), total)


def _figures(parts: Sequence[Record], washing: Sequence[Record]) -> Record:
    """Add up the accounts of some inverters or months, and what washing would recover."""
    sums = {name: sum_known(part[name] for part in parts) for name in loss_queries.SUMS}
    sums |= {name: sum_known(row[name] for row in washing) for name in _WASHING}
    lost = {cause: sums[name] or 0 for cause, name in LOSS_COLUMNS.items()}
    main = main_cause(lost)
    return sums | {
        "lost_pct": percent(sums["lost_kwh"], sums["reference_kwh"]),
        "main_cause": main and main.value,
    }


def _of_cause(cause: LossCause, inverters: Sequence[Record], total: Record) -> Record:
    column = LOSS_COLUMNS[cause]
    lost = [(row[column], row["price_per_kwh"]) for row in inverters if row[column] is not None]
    return total | {
        "cause": cause.value,
        "lost_kwh": total[column],
        "lost_pct": percent(total[column], total["reference_kwh"]),
        "lost_value": sum_known(kwh * price for kwh, price in lost if price is not None),
        "unpriced_lost_kwh": sum((kwh for kwh, price in lost if price is None), 0.0),
        **({} if cause is LossCause.SOILING else dict.fromkeys(_WASHING)),
    }


def _grouped(key: str, inverters: Sequence[Record], washing: Sequence[Record]) -> list[Record]:
    """Add up the inverters that share the column `key`, under the names of the first of them."""
    washing_of = _by_column(key, washing)
    return [
        members[0] | _figures(members, washing_of[value])
        for value, members in _by_column(key, inverters).items()
    ]


def _by_column(key: str, records: Iterable[Record]) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record[key]].append(record)
    return groups


def _largest_first(records: Iterable[Record]) -> list[Record]:
    return sorted(records, key=lambda row: (row["lost_kwh"] is None, -(row["lost_kwh"] or 0)))
