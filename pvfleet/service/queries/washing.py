"""What washing would recover at each inverter. `Fleet.washing` has the columns."""

from pvfleet.model.rows import Rows
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.queries.results import InverterFilter, selection_of
from pvfleet.service.workspace import Workspace
from pvfleet.store.results import view_queries

_FIGURES = ("washing_kwh", "washing_value", "judged_on")
_COLUMNS = ("site", "inverter", "inverter_key", "site_key", *_FIGURES)


def washing(workspace: Workspace, *, site: str | None = None, anonymous: bool = False) -> Rows:
    """Return every inverter, most to recover first, and last those whose soiling is unknown."""
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        selection = selection_of(transaction, names, InverterFilter(site=site))
        inverters, judged = (
            view_queries.of_inverters(transaction, view, selection, "inverter_key")
            for view in ("inverters", "washing")
        )
        named = names.with_names(inverters).records()
    figures = {row["inverter_key"]: row for row in judged.records()}
    records = [row | figures.get(row["inverter_key"], dict.fromkeys(_FIGURES)) for row in named]
    records.sort(key=lambda row: (row["washing_kwh"] is None, -(row["washing_kwh"] or 0)))
    return Rows.from_records(_COLUMNS, records)
