"""`weather`: opting sites in to weather by position, and fetching it."""

from enum import StrEnum
from typing import Annotated

import typer

from pvfleet.cli import options
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.progress import progress_bar

app = typer.Typer(no_args_is_help=True, help="Weather by position, for sites that opt in.")

_FETCH_TABLE = {
    "service": "service",
    "requests_answered": "requests answered",
    "requests_left": "requests left",
    "days_changed": "days changed",
}
_STATUS_TABLE = {
    "site": "site",
    "service": "service",
    "first_month": "from",
    "last_month": "to",
    "months_whole": "whole months",
    "months_with_gaps": "with gaps",
    "months_to_fetch": "to fetch",
    "fetched_at": "last fetched",
    "note": "note",
}


class ServiceChoice(StrEnum):
    OPEN_METEO = "open-meteo"
    NASA_POWER = "nasa-power"
    NONE = "none"


@app.command()
def use(
    context: typer.Context,
    service: Annotated[
        ServiceChoice, typer.Argument(help="open-meteo, nasa-power, or none to opt out.")
    ],
    site: options.Site = None,
    everywhere: Annotated[
        bool, typer.Option("--all", help="Every site that is registered now.")
    ] = False,
) -> None:
    """Choose where a site's weather comes from, and see what will be sent under what terms."""
    if everywhere == (site is not None):
        raise typer.BadParameter("Give either --site or --all.")
    from pvfleet.service.weather.choosing import use

    workspace = options.workspace_of(context)
    for note in use(workspace, service.value, site, anonymous=options.is_anonymous(context)):
        say(note)


@app.command()
def fetch(
    context: typer.Context, site: options.Site = None, style: options.OutputFormat = Format.TABLE
) -> None:
    """Fetch the weather that opted-in sites lack, and ask again for recent months."""
    from pvfleet.service.weather import fetching

    workspace, key = options.workspace_of(context), None
    if site is not None:
        key = fetching.opted_in_key(workspace, site, anonymous=options.is_anonymous(context))
    with progress_bar("Fetching weather") as progress:
        outcomes = fetching.fetch(workspace, key, progress=progress)
    if outcomes or style is not Format.TABLE:
        show(fetching.as_rows(outcomes), style, _FETCH_TABLE)
    for outcome in outcomes:
        if note := outcome.note():
            say(note)
    if not outcomes:
        say("No site is opted in, so nothing was sent. See `pvfleet weather use`.")
    elif any(outcome.days_changed for outcome in outcomes):
        say("The next recompute uses the new weather.")
    elif not any(outcome.requests_left for outcome in outcomes):
        say("There is no new weather. `pvfleet weather status` shows what is stored.")
    fetching.raise_failures(outcomes)


@app.command()
def status(context: typer.Context, style: options.OutputFormat = Format.TABLE) -> None:
    """Show each site's weather service, and how many of its months are stored."""
    from pvfleet.service.weather.status import weather_status

    rows = weather_status(options.workspace_of(context), anonymous=options.is_anonymous(context))
    show(rows, style, _STATUS_TABLE, optional=("fetched_at", ("first_month", "last_month")))
