"""The command `warranty`."""

import statistics
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from pvfleet.cli import options
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.readable import figure
from pvfleet.cli.tables import INTERVAL, INVERTER, show_with_footnotes
from pvfleet.cli.terminal import wrapped
from pvfleet.messages import format_count
from pvfleet.model.rows import Record, Rows

_TABLE = {
    **INVERTER,
    "module_brand": "brand",
    "age_years": "age",
    "change_pct": "change %",
    **INTERVAL,
    "allowed_change_pct": "allowed %",
    "verdict": "verdict",
    "left_pct": "% left at 25",
}
_OPTIONAL = ("module_brand", "age_years", tuple(INTERVAL), "left_pct")


def warranty(
    context: typer.Context,
    site: options.Site = None,
    inverter: options.Inverter = None,
    brand: options.Brand = None,
    evidence: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write a page to print for each inverter in breach."),
    ] = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Each inverter's change of output, against its warranty, and what is left in year 25."""
    from pvfleet.service.queries.results import InverterFilter, staleness_note
    from pvfleet.service.queries.warranty import unused_terms_note, warranty

    workspace = options.workspace_of(context)
    which = InverterFilter(site=site, inverter=inverter, brand=brand)
    rows = warranty(workspace, which, evidence=evidence, anonymous=options.is_anonymous(context))
    show_verdicts(rows, style)
    counts = Counter(record["verdict"] for record in rows.records())
    if style is Format.TABLE and counts:
        say(count_verdicts(rows))
        if left := _left_in_year_25(rows):
            say(wrapped(left))
    if evidence:
        say(f"Wrote {format_count(counts['breach'], 'page')} of evidence in {evidence}.")
    for note in filter(None, (unused_terms_note(workspace), staleness_note(workspace))):
        say(note, color="yellow")


def count_verdicts(rows: Rows) -> str:
    counts = Counter(record["verdict"] for record in rows.records())
    return "In breach: {breach:,}. Within: {within:,}. Undecided: {undecided:,}.".format_map(counts)


def show_verdicts(rows: Rows, style: Format) -> None:
    if style is not Format.TABLE:
        show(rows, style)
        return
    records = [record | {"left_pct": figure(_left_pct(record))} for record in rows.records()]
    show_with_footnotes(records, _reasons, _TABLE, _OPTIONAL)


def _reasons(verdict: Record) -> list[str]:
    if not (reason := verdict["reason"]):
        return []
    return [reason] if verdict["change_pct"] is None else str(reason).split("; ")


def _left_pct(verdict: Record) -> float | None:
    change_pct: float | None = verdict["projected_change_year_25_pct"]
    return None if change_pct is None else 100 + change_pct


def _left_in_year_25(rows: Rows) -> str | None:
    left = [pct for pct in map(_left_pct, rows.records()) if pct is not None]
    if not left:
        return None
    among = f" at the median of {len(left):,} inverters, and {min(left):.0f} % for the lowest"
    return (
        f"Left in year 25: {statistics.median(left):.0f} % of the first measured output"
        f"{among if left[1:] else ''}. This takes the gradual loss to go on as it has. It has no "
        "interval, and is a rough guide."
    )
