"""Options that several commands share, and the settings and workspace that they select."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvfleet.cli.output import Format, say

if TYPE_CHECKING:
    from pvfleet.service.workspace import Workspace
    from pvfleet.settings import Settings

Site = Annotated[str | None, typer.Option(help="A site's name or key.")]
Inverter = Annotated[str | None, typer.Option(help="An inverter's name or key.")]
Brand = Annotated[str | None, typer.Option(help="A module brand, or its token.")]
Zone = Annotated[str | None, typer.Option(help="A Köppen-Geiger zone, such as BWh.")]
FROM = typer.Option("--from", metavar="DATE", help="The first day, in the site's time zone.")
TO = typer.Option("--to", metavar="DATE", help="The last day, which is included.")
FirstDay = Annotated[str | None, FROM]
LastDay = Annotated[str | None, TO]
Month = Annotated[
    str | None,
    typer.Option(help="One month, such as 2024-03, or `last` for the one before today's."),
]
Method = Annotated[
    str | None, typer.Option(help="A method's name, or all. Without it, the default method.")
]
OutputFormat = Annotated[
    Format, typer.Option("--format", help="csv and json have every column, at full precision.")
]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", metavar="N", min=1, help="Without it, one for each core.")
]
DaskAddress = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask scheduler's workers.")
]
MappingFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A TOML file that states what would otherwise be guessed."),
]
Yes = Annotated[bool, typer.Option("--yes", help="Delete without asking.")]


@dataclass(frozen=True)
class GlobalOptions:
    home: Path | None
    anonymous: bool


def settings_of(context: typer.Context) -> "Settings":
    """Read the settings, and take the report's password out of what child processes inherit."""
    from pvfleet.settings import Settings

    home = context.obj.home
    settings = Settings(home=home) if home else Settings()
    os.environ.pop("PVFLEET_REPORT_PASSWORD", None)
    return settings


def workspace_of(context: typer.Context) -> "Workspace":
    """Open the workspace, which stays open until the command ends."""
    from pvfleet.service.workspace import open_workspace

    return context.with_resource(open_workspace(settings_of(context), say_notice))


def note_staleness(workspace: "Workspace") -> None:
    from pvfleet.service.queries.results import staleness_note

    if text := staleness_note(workspace):
        say(f"note: {text}", color="yellow")


def say_notice(event: str, text: str) -> None:
    say(text, color="yellow")


def is_anonymous(context: typer.Context) -> bool:
    return bool(context.obj.anonymous)
