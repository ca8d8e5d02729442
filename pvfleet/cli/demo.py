"""`demo` and `simulate`."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvfleet.cli import options, tables
from pvfleet.cli.loss_table import show_losses
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.progress import progress_bar
from pvfleet.cli.warranty import count_verdicts
from pvfleet.messages import format_count
from pvfleet.model.rows import Record, Rows

if TYPE_CHECKING:
    from pvfleet.service.workspace import Workspace

_SUGGESTED_COMMANDS = (
    "alerts",
    "energy --month last",
    "losses --month last",
    "washing",
    "warranty --evidence claims",
    "rates",
    "factors",
    "events --open",
    "sql 'SELECT * FROM reporting.by_climate_zone WHERE is_default'",
)
_INVERTERS = typer.Option(metavar="N", min=1, help="How many to simulate.")
_ALERTS = {name: name for name in ("kind", "site", "inverter")}
_ALERTS |= {"opened_on": "since", "detail": "detail"}
_ERRORS = {
    "method": "method",
    "inverters": "inverters",
    "mean_abs_error_pct_per_year": "mean error, %/year",
    "interval_holds_truth_pct": "intervals that hold the truth, %",
}
_TRUTHS = tables.INVERTER | {"module_brand": "brand", "true_rate_pct_per_year": "true %/year"}
_TRUTHS |= {"faults": "faults"}


def demo(
    context: typer.Context,
    inverters: Annotated[int, _INVERTERS] = 120,
) -> None:
    """Simulate a fleet with known rates, run the whole job on it, and show the results."""
    from pvfleet.service.demo import demo_settings, earlier_demo_sites, method_errors, run_demo
    from pvfleet.service.queries.report import write_report
    from pvfleet.service.queries.results import cohorts
    from pvfleet.service.workspace import open_workspace

    settings = demo_settings(options.settings_of(context))
    workspace = context.with_resource(open_workspace(settings, _say_unless_created))
    if sites := earlier_demo_sites(workspace):
        say(f"Replacing the earlier demo, of {format_count(len(sites), 'site')}.")
    say(
        f"Simulating {inverters} inverters with field faults, then loading their files into "
        f"{workspace.description}."
    )
    truths = run_demo(workspace, inverters, progress_bar)
    anonymous = options.is_anonymous(context)
    with progress_bar("Writing the report") as progress:
        folder = settings.home / "demo-report"
        page = write_report(workspace, folder, anonymous=anonymous, progress=progress)

    print("This fleet is simulated: its brands, sites and rates are made up.")
    for by, title in (("brand", "module brand"), ("zone", "climate zone")):
        print(f"\nDegradation by {title}, % a year\n")
        rows = cohorts(workspace, by, anonymous=anonymous)
        tables.show_cohorts(rows, Format.TABLE)
    print("\nError against the planted truth\n")
    show(method_errors(workspace, truths), table=_ERRORS)
    _show_what_needs_attention(workspace, anonymous)
    print("\nTry next:\n")
    for command in _SUGGESTED_COMMANDS:
        print(f"  {_program()} --home {shlex.quote(str(settings.home))} {command}")
    print(f"\nOpen the report in a browser:\n\n  {page}")


def simulate(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    inverters: Annotated[int, _INVERTERS] = 8,
    years: Annotated[
        float | None, typer.Option(min=1, max=16, help="Of each record. Without it, 4 to 6.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same fleet.")] = 0,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Write a simulated fleet's files to practise on, and print what was planted in them."""
    from pvfleet.service.demo import truth_rows, write_simulated

    with progress_bar("Simulating") as progress:
        truths = write_simulated(folder, inverters, seed=seed, years=years, progress=progress)
    show(truth_rows(truths), style, _TRUTHS)


def _show_what_needs_attention(workspace: "Workspace", anonymous: bool) -> None:
    from pvfleet.service.queries.alerts import alerts
    from pvfleet.service.queries.losses import losses
    from pvfleet.service.queries.results import InverterFilter
    from pvfleet.service.queries.warranty import warranty

    print("\nEnergy lost, by cause\n")
    lost = losses(workspace, InverterFilter(), anonymous=anonymous)
    show_losses(lost.rows, lost.total, Format.TABLE)
    verdicts = warranty(workspace, InverterFilter(), anonymous=anonymous)
    print(f"\nWarranty\n\n{count_verdicts(verdicts)}")
    opened = alerts(workspace, anonymous=anonymous).records()
    firsts: dict[str, Record] = {}
    for alert in opened:
        firsts.setdefault(alert["kind"], alert)
    print(f"\n{format_count(len(opened), 'open alert')}; the first of each kind\n")
    show(Rows.from_records(_ALERTS, firsts.values()), table=_ALERTS)


def _say_unless_created(event: str, text: str) -> None:
    if event != "database_created":  # The demo is meant to start from nothing, and says where.
        options.say_notice(event, text)


def _program() -> str:
    """How to call this pvfleet, which after `make demo` is not on the PATH."""
    script = Path(sys.executable).with_name("pvfleet")
    if shutil.which("pvfleet") == str(script):
        return "pvfleet"
    if script.is_relative_to(Path.cwd()):
        script = script.relative_to(Path.cwd())
    return shlex.join([str(script)] if script.exists() else [sys.executable, "-m", "pvfleet"])
