"""The commands `overview` and `dashboard`."""

from pathlib import Path
from typing import Annotated

import typer

from pvfleet.cli import options
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.tables import INTERVAL, INVERTER
from pvfleet.model.rows import Rows

_TABLE = {
    **INVERTER,
    "dc_capacity_kw": "kW",
    "energy_30d_kwh": "kWh",
    "performance_index_30d": "index",
    "soiling_ratio": "soiling",
    "rate_pct_per_year": "%/year",
    **INTERVAL,
    "open_alerts": "alerts",
    "warranty_verdict": "warranty",
}
_OPTIONAL = ("soiling_ratio", "dc_capacity_kw", "warranty_verdict")


def overview(
    context: typer.Context,
    site: options.Site = None,
    inverter: options.Inverter = None,
    brand: options.Brand = None,
    zone: options.Zone = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Each inverter in one row: its last 30 days, rate, alerts and warranty verdict."""
    from pvfleet.service.queries.results import InverterFilter, overview

    workspace = options.workspace_of(context)
    which = InverterFilter(site=site, inverter=inverter, brand=brand, zone=zone)
    rows = overview(workspace, which, anonymous=options.is_anonymous(context))
    if style is Format.TABLE:
        _show_table(rows)
    else:
        show(rows, style)
    options.note_staleness(workspace)


def dashboard(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The zip to write. An earlier one is replaced.")],
    reader: Annotated[
        str, typer.Option(metavar="NAME", help="The login for Superset, from `db add-reader`.")
    ],
) -> None:
    """Write a dashboard for Apache Superset to import. It holds no password and no data."""
    from pvfleet.service.admin.dashboard import write_dashboard

    notes = write_dashboard(options.workspace_of(context), file, reader)
    say(f"Wrote {file}. In Superset, import it under Dashboards, and give {reader}'s password.")
    for note in notes:
        say(f"warning: {note}", color="yellow")


def _show_table(rows: Rows) -> None:
    show(rows, table=_TABLE, optional=_OPTIONAL)
    records = rows.records()
    if records and (last_day := records[0]["last_day_30d"]):
        say(
            f"kWh, index (energy over expected energy) and soiling are for the 30 days to "
            f"{last_day}. `pvfleet alerts` also has the alerts of whole sites and of the fleet."
        )
