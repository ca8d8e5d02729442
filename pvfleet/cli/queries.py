"""The commands that read stored results, including `export` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from pvfleet.cli import options, tables
from pvfleet.cli.options import is_anonymous, note_staleness, workspace_of
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.progress import progress_bar
from pvfleet.cli.terminal import printable, wrapped

_ABOUT_COHORTS = (
    "Rates are in % a year. The interval is for the mean, and `weighted` is the mean by capacity. "
    "A cohort is comparable with over 30 inverters on 5 or more sites. Brands go with climates: "
    "see `pvfleet factors`."
)
_ABOUT_FACTORS = (
    "Each effect is the difference from the fleet's rate, and negative for worse. `share` is the "
    "factor's share of the variance between inverters."
)


def rates(
    context: typer.Context,
    method: options.Method = None,
    brand: options.Brand = None,
    zone: options.Zone = None,
    site: options.Site = None,
    inverter: options.Inverter = None,
    worse_than: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="Only inverters whose whole interval is below this rate, such as -0.7; or with "
            "`cohort`, below the lower quartile of their brand in their zone. This is no warranty "
            "check, since a rate leaves out initial loss and steps: use `pvfleet warranty`.",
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
    note_staleness(workspace)


def cohorts(
    context: typer.Context,
    by: Annotated[
        str,
        typer.Option(
            metavar="COLUMN", help="brand, zone or any metadata column; or two, as in brand,zone."
        ),
    ],
    method: options.Method = None,
    brand: options.Brand = None,
    zone: options.Zone = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Rates by module brand, climate zone or another column."""
    from pvfleet.service.queries.results import InverterFilter, cohorts

    workspace = workspace_of(context)
    which = InverterFilter(brand=brand, zone=zone)
    rows = cohorts(workspace, by, which, method=method, anonymous=is_anonymous(context))
    tables.show_cohorts(rows, style)
    if style is Format.TABLE:
        say(wrapped(_ABOUT_COHORTS))
    note_staleness(workspace)


def factors(
    context: typer.Context,
    method: options.Method = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """How much brand and climate each matter, once the other is accounted for."""
    from pvfleet.service.queries.results import factors

    workspace = workspace_of(context)
    tables.show_factors(factors(workspace, method=method, anonymous=is_anonymous(context)), style)
    if style is Format.TABLE:
        say(wrapped(_ABOUT_FACTORS))
    note_staleness(workspace)


def events(
    context: typer.Context,
    site: options.Site = None,
    inverter: options.Inverter = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind, such as step.")] = None,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    only_open: Annotated[
        bool, typer.Option("--open", help="Only the faults that are still going on.")
    ] = False,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Outages, steps, sensor drift, clock shifts and soiling, with dates, sizes and lost kWh.

    --from and --to select the events that overlap the period. Their kWh are still those of the
    whole event: `pvfleet losses` counts a period's.
    """
    from pvfleet.service.queries.periods import first_and_last
    from pvfleet.service.queries.results import InverterFilter, events

    period = first_and_last((first, last))
    workspace, anonymous = workspace_of(context), is_anonymous(context)
    which = InverterFilter(site=site, inverter=inverter)
    rows = events(
        workspace, which, kind=kind, period=period, only_open=only_open, anonymous=anonymous
    )
    tables.show_events(rows, style)
    note_staleness(workspace)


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
