"""The commands that read stored results, including `export` and `report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvfleet.cli import options, tables
from pvfleet.cli.options import is_anonymous, workspace_of
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.progress import progress_bar
from pvfleet.cli.terminal import printable

if TYPE_CHECKING:
    from pvfleet.service.workspace import Workspace


def rates(
    context: typer.Context,
    method: options.Method = None,
    brand: Annotated[str | None, typer.Option(help="A module brand, or its token.")] = None,
    zone: Annotated[str | None, typer.Option(help="A Köppen-Geiger zone, such as BWh.")] = None,
    site: options.Site = None,
    inverter: options.Inverter = None,
    worse_than: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="Only inverters whose whole interval is below this rate, such as -0.7; or with "
            "`cohort`, below the lower quartile of their brand in their zone.",
        ),
    ] = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Each inverter's degradation rate in % a year, with its 95 % interval."""
    from pvfleet.service.queries.results import InverterFilter, rates

    workspace = workspace_of(context)
    which = InverterFilter(site=site, inverter=inverter, brand=brand, zone=zone)
    rows = rates(
        workspace, which, method=method, worse_than=worse_than, anonymous=is_anonymous(context)
    )
    tables.show_rates(rows, style)
    _note_staleness(workspace)


def cohorts(
    context: typer.Context,
    by: Annotated[str, typer.Option(help="brand, zone, or any metadata column.")],
    method: options.Method = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Rates by module brand, climate zone or another column."""
    from pvfleet.service.queries.results import cohorts

    workspace = workspace_of(context)
    rows = cohorts(workspace, by, method=method, anonymous=is_anonymous(context))
    tables.show_cohorts(rows, style)
    if style is Format.TABLE:
        say(
            "Rates are in % a year, and the interval is for the mean. A cohort is comparable with "
            "over 30 inverters on 5 or more sites. Brands go with climates: see `pvfleet factors`."
        )
    _note_staleness(workspace)


def factors(
    context: typer.Context,
    method: options.Method = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """How much brand and climate each matter, once the other is accounted for."""
    from pvfleet.service.queries.results import factors

    workspace = workspace_of(context)
    tables.show_factors(factors(workspace, method=method, anonymous=is_anonymous(context)), style)
    _note_staleness(workspace)


def events(
    context: typer.Context,
    site: options.Site = None,
    inverter: options.Inverter = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind, such as step.")] = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Outages, steps, sensor drift, clock shifts and soiling, with dates and sizes."""
    from pvfleet.service.queries.results import InverterFilter, events

    workspace = workspace_of(context)
    which = InverterFilter(site=site, inverter=inverter)
    tables.show_events(events(workspace, which, kind=kind, anonymous=is_anonymous(context)), style)
    _note_staleness(workspace)


def sql(
    context: typer.Context,
    query: Annotated[str, typer.Argument(help="One query of the views in schema reporting.")],
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Run a read-only query, seeing what a BI reader sees."""
    from pvfleet.service.queries.results import sql

    show(sql(workspace_of(context), query), style)


def export(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(help="Where to write.")],
) -> None:
    """Write an anonymous metadata.csv and a readings file for each inverter."""
    from pvfleet.service.queries.export import export

    with progress_bar("Exporting") as progress:
        count = export(workspace_of(context).database, folder, progress)
    say(f"Inverters written to {folder}: {count:,}.")


def report(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(help="Where to write. An earlier report is replaced.")],
    workers: options.WorkerCount = None,
) -> None:
    """Write HTML pages for the fleet and each inverter. Add --anonymous to share them."""
    from pvfleet.service.queries.report import write_report

    workspace, anonymous = workspace_of(context), is_anonymous(context)
    with progress_bar("Writing the report") as progress:
        index = write_report(
            workspace, folder, anonymous=anonymous, workers=workers, progress=progress
        )
    print(printable(str(index)))


def _note_staleness(workspace: "Workspace") -> None:
    from pvfleet.service.queries.results import staleness_note

    if text := staleness_note(workspace):
        say(f"note: {text}", color="yellow")
