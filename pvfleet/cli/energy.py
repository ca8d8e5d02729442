"""The commands about energy: `energy`, `losses` and `washing`."""

from enum import StrEnum
from typing import Annotated

import typer

from pvfleet.cli import options
from pvfleet.cli.energy_tables import show_energy, show_washing
from pvfleet.cli.loss_table import show_losses
from pvfleet.cli.options import is_anonymous, note_staleness, workspace_of
from pvfleet.cli.output import Format


class EnergyGrouping(StrEnum):
    SITE = "site"
    MONTH = "month"


class LossGrouping(StrEnum):
    CAUSE = "cause"
    INVERTER = "inverter"
    SITE = "site"
    MONTH = "month"


_BY = typer.Option(help="What each row is for.")


def energy(
    context: typer.Context,
    by: Annotated[EnergyGrouping, _BY] = EnergyGrouping.SITE,
    month: options.Month = None,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    site: options.Site = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Energy and performance ratio of each site and of the fleet, over whole months."""
    from pvfleet.service.queries.energy import energy
    from pvfleet.service.queries.periods import first_and_last

    period = first_and_last((first, last), month)
    workspace, anonymous = workspace_of(context), is_anonymous(context)
    found = energy(workspace, by=by.value, period=period, site=site, anonymous=anonymous)
    show_energy(found.rows, found.total, style)
    note_staleness(workspace)


def losses(
    context: typer.Context,
    by: Annotated[LossGrouping, _BY] = LossGrouping.CAUSE,
    month: options.Month = None,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    site: options.Site = None,
    inverter: options.Inverter = None,
    brand: options.Brand = None,
    zone: options.Zone = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Lost energy in kWh and money, and what washing would now recover."""
    from pvfleet.service.queries.losses import losses
    from pvfleet.service.queries.periods import first_and_last
    from pvfleet.service.queries.results import InverterFilter

    period = first_and_last((first, last), month)
    workspace = workspace_of(context)
    which = InverterFilter(site=site, inverter=inverter, brand=brand, zone=zone)
    found = losses(workspace, which, by=by.value, period=period, anonymous=is_anonymous(context))
    if month and style is Format.TABLE:
        print(f"Losses of {period[0]:%Y-%m}\n")
    show_losses(found.rows, found.total, style)
    note_staleness(workspace)


def washing(
    context: typer.Context, site: options.Site = None, style: options.OutputFormat = Format.TABLE
) -> None:
    """Where washing would now recover most, in kWh and money."""
    from pvfleet.service.queries.washing import washing

    workspace = workspace_of(context)
    show_washing(washing(workspace, site=site, anonymous=is_anonymous(context)), style)
    note_staleness(workspace)
