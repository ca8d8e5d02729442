"""The commands that say what needs attention: `alerts` and `status`."""

import typer

from pvfleet.cli import options
from pvfleet.cli.options import is_anonymous, workspace_of
from pvfleet.cli.output import Format, show
from pvfleet.cli.terminal import printable
from pvfleet.model.rows import Rows

_STATUS_HEADINGS = {
    "stored": "Stored",
    "stale": "Sites with changes since their last recompute",
    "no_readings": "Metadata with no data",
    "silent": "Inverters that have gone silent",
    "no_rate": "Inverters with no rate",
    "refused_file": "Refused files",
    "unmatched_data": "Data with no metadata",
    "excluded": "Excluded periods",
    "run": "Last runs",
}
_MAX_LINES_PER_TOPIC = 20


def _show_status(rows: Rows, style: Format) -> None:
    if style is not Format.TABLE:
        show(rows, style)
        return
    for topic, heading in _STATUS_HEADINGS.items():
        lines = [(subject, detail) for each, subject, detail in rows.values if each == topic]
        if lines:
            print(heading)
            width = max(len(subject) for subject, _ in lines[:_MAX_LINES_PER_TOPIC])
            for subject, detail in lines[:_MAX_LINES_PER_TOPIC]:
                print(printable(f"  {subject:{width}}  {detail}"))
            if more := lines[_MAX_LINES_PER_TOPIC:]:
                print(f"  and {len(more):,} more; --format csv lists all")


def status(context: typer.Context, style: options.OutputFormat = Format.TABLE) -> None:
    """What is stored, what is stale, what did not match, and the last runs."""
    from pvfleet.service.queries.status import status

    _show_status(status(workspace_of(context), anonymous=is_anonymous(context)), style)


def alerts(context: typer.Context) -> None:
    """What needs attention, ranked by the energy at stake."""
