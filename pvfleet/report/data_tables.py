"""Build the tables of sites and of inverters, which table.js sorts, filters and shows in part.

A cell is a text, a pair of a text and the number to sort it by, a link, or a set of tags. Each is
as short as JSON allows, since a large fleet has 200,000 of them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pvfleet.model.energy_sums import EnergySums, EnergyYear
from pvfleet.model.results import Status
from pvfleet.report import formatting as fmt
from pvfleet.report.content import InverterSummary, ListedAlert, SiteSummary
from pvfleet.report.fast_loss import fast_loss_note
from pvfleet.report.folder import page_path, site_path
from pvfleet.report.groups import group_state

_Item = TypeVar("_Item")
_NO_ENERGY = EnergySums()
#: The headings of `inverter_table` that the fleet page and a site's page each leave out.
ONLY_FOR_A_SITE = ("#DC kW", "#Energy, kWh", "#Index", "#PR", "Main cause")
ONLY_FOR_THE_FLEET = ("Site", "Brand", "Zone")


@dataclass(frozen=True)
class DataTable:
    #: One that starts with # is that of a column of numbers.
    headings: list[str]
    rows: list[list[object]]


def site_table(sites: Sequence[SiteSummary], year: EnergyYear) -> DataTable:
    def cells(site: SiteSummary) -> dict[str, object]:
        state = group_state(site.inverters)
        return {
            "Site": {"page": site_path(site.key), "text": site.name},
            "Zone": site.zone,
            "#Inverters": _number(len(site.inverters)),
            **_energy_cells(state.dc_capacity_kw, state.last_30_days, year.by_key.get(site.key)),
            "Alerts": _tags(site.alerts),
        }

    return _table(sites, cells, without=())


def inverter_table(
    inverters: Sequence[InverterSummary], year: EnergyYear, *, without: Sequence[str]
) -> DataTable:
    def cells(inverter: InverterSummary) -> dict[str, object]:
        rate, sums = inverter.rate, year.by_key.get(inverter.key)
        notes = {
            "Fast loss": fast_loss_note(inverter),
            "No rate": rate.status is not Status.OK,
            "Warning": rate.warnings,
            "Out of date": inverter.stale,
        }
        return {
            "Inverter": {"page": page_path(inverter.key), "text": inverter.name},
            "Site": inverter.site,
            "Brand": inverter.brand,
            "Zone": inverter.zone,
            **_energy_cells(inverter.dc_capacity_kw, inverter.last_30_days, sums),
            "#Rate, %/year": _number(rate.rate_pct_per_year, fmt.signed),
            "#95 % interval": [fmt.interval(rate.ci_low, rate.ci_high), _sort_key(rate.ci_high)],
            "Warranty": inverter.warranty_verdict or "–",
            "Notes": _tags(inverter.alerts, [note for note, applies in notes.items() if applies]),
        }

    return _table(inverters, cells, without)


def _table(
    items: Iterable[_Item], cells: Callable[[_Item], Mapping[str, object]], without: Sequence[str]
) -> DataTable:
    headings: list[str] = []
    rows = []
    for row in map(cells, items):
        headings = headings or [heading for heading in row if heading not in without]
        rows.append([row[heading] for heading in headings])
    return DataTable(headings, rows)


def _energy_cells(
    capacity_kw: float | None, last_30_days: EnergySums, year: EnergySums | None
) -> dict[str, object]:
    year = year or _NO_ENERGY
    return {
        "#DC kW": _number(capacity_kw, lambda kw: fmt.number(kw, 1 if kw < 100 else 0)),
        "#Index, 30 days": _number(last_30_days.performance_index_pct, fmt.percent),
        "#Energy, kWh": _number(year.energy_kwh),
        "#Index": _number(year.performance_index_pct, fmt.percent),
        "#PR": _number(year.performance_ratio_pct, fmt.percent),
        "#Lost, kWh": _number(year.lost_kwh),
        "Main cause": year.main_cause or "–",
    }


def _number(value: float | None, form: Callable[[float], str] = fmt.number) -> list[object]:
    return ["–" if value is None else form(value), _sort_key(value)]


def _sort_key(value: float | None) -> float | None:
    return None if value is None else round(value, 4)


def _tags(alerts: Sequence[ListedAlert], notes: Sequence[str] = ()) -> dict[str, Sequence[str]]:
    # The fleet's own alert would mark every row.
    kinds = dict.fromkeys(fmt.title_of(alert.kind) for alert in alerts if alert.site_key)
    return {"alerts": list(kinds), "notes": notes}
