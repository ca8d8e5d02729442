"""`recompute`, `serve` and `config`."""

import signal
import threading
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.cli import options
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.progress import progress_bar
from pvfleet.errors import PvfleetError
from pvfleet.model.rows import Rows


def recompute(
    context: typer.Context,
    everything: Annotated[
        bool, typer.Option("--all", help="Also the sites that are up to date.")
    ] = False,
    workers: options.WorkerCount = None,
    dask: options.DaskAddress = None,
) -> None:
    """Compute monthly aggregates, rates, events and alerts for the sites that have changed."""
    from pvfleet.service.computing.recompute import Workers, failure_text, recompute

    database = options.workspace_of(context).database
    with progress_bar("Recomputing") as progress:
        where = Workers(count=workers, dask_address=dask)
        counts = recompute(
            database,
            where,
            everything=everything,
            progress=progress,
            on_failure=lambda key, failure: say(failure_text(key, failure)),
        )
    say(
        f"Inverters: {counts.inverters_computed:,} computed, {counts.inverters_skipped:,} up to "
        f"date, {counts.inverters_failed:,} failed."
    )
    if counts.inverters_failed:
        raise PvfleetError(
            "Earlier rates are kept, and the next recompute tries again. `pvfleet status` gives "
            "the reason for each failure."
        )


def serve(
    context: typer.Context,
    inbox: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Before each run, load this folder's new or changed files."
        ),
    ] = None,
    settle: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="How long an inbox file must have been quiet."),
    ] = 5,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="After each run, write the report into this folder."),
    ] = None,
    backup: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="After each run, write a backup into this folder."),
    ] = None,
    keep_backups: Annotated[
        int,
        typer.Option(metavar="N", min=1, help="How many nights' backups to keep in that folder."),
    ] = 7,
    host: Annotated[str, typer.Option(help="The address that --port listens on.")] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=65535,
            help="Answer /healthz and /metrics here. With --report, also serve the report, if "
            "PVFLEET_REPORT_PASSWORD is set.",
        ),
    ] = None,
    workers: options.WorkerCount = None,
    dask: options.DaskAddress = None,
) -> None:
    """Recompute on the schedule in PVFLEET_SCHEDULE, and send digests to PVFLEET_NOTIFY."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # From a thread, since the handler may interrupt one that holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())

    from pvfleet.service.alerts.notify import configured_receivers
    from pvfleet.service.computing.recompute import Workers
    from pvfleet.service.logs import log_json_to_stderr
    from pvfleet.service.nightly.serve import serve
    from pvfleet.service.nightly.steps import NightlyOptions

    log_json_to_stderr()
    settings = options.settings_of(context)
    nightly = NightlyOptions(
        workers=Workers(count=workers, dask_address=dask),
        inbox=inbox,
        settle_seconds=settle,
        report=report,
        backup=backup,
        keep_backups=keep_backups,
        anonymous=options.is_anonymous(context),
        receivers=configured_receivers(settings),
    )
    serve(settings, nightly, stop, host=host, port=port)


def config(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(help="The setting to show.")] = None,
    value: Annotated[str | None, typer.Argument(help="Its new value.")] = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """List, show or set the settings."""
    from pvfleet.service.computing.config import config

    rows = config(options.workspace_of(context).database, name, value)
    if style is Format.TABLE:  # A setting is shown as it was given, and never rounded.
        rows = Rows(rows.columns, [tuple(map(_exact, row)) for row in rows.values])
    show(rows, style)
    if value is not None and hasattr(AnalysisSettings, str(name)):
        say("The next recompute applies this to every site.")
    elif value is not None and name == "silent_days":
        say("The next recompute applies this to the alerts.")


def _exact(value: object) -> object:
    return Decimal(str(value).removesuffix(".0")) if isinstance(value, float) else value
