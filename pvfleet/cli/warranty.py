"""The command `warranty`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from pvfleet.cli import options
from pvfleet.cli.output import Format, figure, say, show
from pvfleet.cli.terminal import printable
from pvfleet.messages import format_count
from pvfleet.model.rows import Rows

_TABLE = {
    "site": "site",
    "inverter": "inverter",
    "module_brand": "brand",
    "age_years": "age",
    "change_pct": "change %",
    "ci_low": "95% low",
    "ci_high": "95% high",
    "allowed_change_pct": "allowed %",
    "projected_change_year_25_pct": "year 25 %",
    "verdict": "verdict",
    "notes": "notes",
}
_OPTIONAL = ("projected_change_year_25_pct", "module_brand", "age_years")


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
    """Each inverter's change of output, against what its warranty allows."""
    from pvfleet.service.queries.results import InverterFilter, staleness_note
    from pvfleet.service.queries.warranty import unused_terms_note, warranty

    workspace = options.workspace_of(context)
    which = InverterFilter(site=site, inverter=inverter, brand=brand)
    rows = warranty(workspace, which, evidence=evidence, anonymous=options.is_anonymous(context))
    show_verdicts(rows, style)
    counts = Counter(record["verdict"] for record in rows.records())
    if style is Format.TABLE and counts:
        say(count_verdicts(rows))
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
    # Reasons are long and repeat, so they become numbered footnotes.
    numbers: dict[str, int] = {}
    records = []
    for record in rows.records():
        reason = record["reason"] or ""
        notes = [reason] if record["change_pct"] is None else filter(None, reason.split("; "))
        marks = (numbers.setdefault(note, len(numbers) + 1) for note in notes)
        rounded = {name: figure(v, 1) for name, v in record.items() if isinstance(v, float)}
        records.append(record | rounded | {"notes": " ".join(f"[{mark}]" for mark in marks)})
    show(Rows.from_records(_TABLE, records), table=_TABLE, optional=_OPTIONAL)
    if numbers:
        print()
    for note, number in numbers.items():
        print(printable(f"[{number}] {note}"))
