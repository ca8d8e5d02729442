"""The tree of commands, and the options that all of them share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pvfleet.cli import (
    attention,
    bi,
    computing,
    corrections,
    db,
    demo,
    energy,
    estimate,
    key,
    loading,
    queries,
    warranty,
    weather,
)
from pvfleet.cli.help_text import PlainHelpGroup
from pvfleet.cli.options import GlobalOptions

app = typer.Typer(
    cls=PlainHelpGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Trying it out": (demo.demo, demo.simulate),
    "Getting data in": (loading.register, loading.ingest, loading.loads, corrections.change),
    "Computing": (computing.recompute, computing.serve, estimate.estimate),
    "Asking": (
        attention.alerts,
        bi.overview,
        energy.energy,
        energy.losses,
        energy.washing,
        warranty.warranty,
        queries.rates,
        queries.cohorts,
        queries.factors,
        queries.events,
        queries.sql,
        attention.status,
        queries.export,
        queries.report,
        bi.dashboard,
    ),
    "Putting mistakes right": (
        corrections.undo,
        corrections.rename,
        corrections.remove,
        corrections.exclude,
    ),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)

# A negative value, as in `config temp_coefficient_pct -0.35`, must not parse as an option.
app.command(rich_help_panel="Computing", context_settings={"ignore_unknown_options": True})(
    computing.config
)
app.add_typer(weather.app, name="weather", rich_help_panel="Getting data in")
app.add_typer(db.app, name="db", rich_help_panel="Administration")
app.add_typer(key.app, name="key", rich_help_panel="Administration")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pvfleet {version('pvfleet')}")
        raise typer.Exit


@app.callback()
def shared_options(
    context: typer.Context,
    home: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER", help="Folder of the embedded database and the key. Also PVFLEET_HOME."
        ),
    ] = None,
    anonymous: Annotated[
        bool, typer.Option("--anonymous", help="Show keys and tokens in place of names.")
    ] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """How fast is each solar inverter losing output? Start with `pvfleet demo`."""
    if home is not None and not home.strip():  # As from an unset shell variable.
        raise typer.BadParameter("--home is blank.")
    context.obj = GlobalOptions(Path(home) if home else None, anonymous)
