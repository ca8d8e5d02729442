"""The commands that say what needs attention: `alerts` and `status`."""

from typing import Annotated

import typer
from rich.filesize import decimal

from pvfleet.cli import options
from pvfleet.cli.options import is_anonymous, note_staleness, settings_of, workspace_of
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.terminal import printable, wrapped
from pvfleet.messages import format_list
from pvfleet.model.rows import Rows

#: A topic that is not listed here is still shown, under its own name.
_STATUS_HEADINGS = {
    "stored": "Stored",
    "stale": "Sites with changes since their last recompute",
    "alert": "Open alerts, most energy at stake first",
    "no_readings": "Metadata with no data",
    "silent": "Inverters that have gone silent",
    "no_rate": "Inverters with no rate",
    "failed": "Inverters whose recompute failed",
    "refused_file": "Refused files",
    "unmatched_data": "Data with no metadata",
    "inbox_note": "Notes on what the inbox loaded",
    "changed": "Recorded changes",
    "excluded": "Excluded periods",
    "failed_step": "Steps of the night that failed",
    "run": "Last runs",
}
_MAX_LINES_PER_TOPIC = 20
_ALERT_HEADINGS = {
    "alert_id": "id",
    "site": "site",
    "inverter": "inverter",
    "kind": "kind",
    "opened_on": "since",
    "closed_on": "closed",
    "at_stake_kwh_per_day": "kWh/day at stake",
    "lost_kwh": "lost kWh",
    "detail": "detail",
}


def status(context: typer.Context, style: options.OutputFormat = Format.TABLE) -> None:
    """Open alerts, what is stored or stale, what failed or did not match, and the last runs."""
    from pvfleet.service.queries.status import status

    rows = status(workspace_of(context), anonymous=is_anonymous(context))
    if style is Format.TABLE:
        _print_status(rows)
    else:
        show(rows, style)


def alerts(
    context: typer.Context,
    closed_too: Annotated[
        bool, typer.Option("--all", help="Also the alerts that have closed.")
    ] = False,
    kind: Annotated[
        str | None, typer.Option(help="Only this kind, such as down or silent.")
    ] = None,
    test: Annotated[
        bool, typer.Option("--test", help="Only send a trial to each URL in PVFLEET_NOTIFY.")
    ] = False,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """What needs attention, ranked by the energy at stake."""
    from pvfleet.service.alerts.notify import send_trial
    from pvfleet.service.queries.alerts import alerts, of_kind

    if test:
        say(f"Sent a trial to {format_list(send_trial(settings_of(context)), quoted=False)}.")
        return
    workspace = workspace_of(context)
    every = alerts(workspace, closed_too=closed_too, anonymous=is_anonymous(context))
    rows = of_kind(every, kind)
    if style is not Format.TABLE:
        show(rows, style)
    elif rows.values:
        _print_alerts(rows, closed_too)
    else:
        which = f"No alert of kind {kind}" if kind else "No alert"
        say(f"{which} has been raised." if closed_too else f"{which} is open.")
    # A silent inverter may be down too, so a short list must not pass for the whole.
    if style is Format.TABLE and (others := len(every.values) - len(rows.values)):
        say(f"Alerts of other kinds: {others:,}.")
    note_staleness(workspace)


def _print_status(rows: Rows) -> None:
    topics: dict[str, list[tuple[str, str]]] = {}
    for topic, subject, detail in rows.values:
        line = _stored(subject, detail) if topic == "stored" else (_on_one_line(subject), detail)
        topics.setdefault(topic, []).append(line)
    for topic, lines in topics.items():
        print(_STATUS_HEADINGS.get(topic, topic))
        width = max(len(subject) for subject, _ in lines[:_MAX_LINES_PER_TOPIC])
        for subject, detail in lines[:_MAX_LINES_PER_TOPIC]:
            print(f"  {subject:{width}}  {wrapped(detail, width + 4)}")
        if more := lines[_MAX_LINES_PER_TOPIC:]:
            print(f"  and {len(more):,} more; --format csv lists all")


def _stored(subject: str, detail: str) -> tuple[str, str]:
    if subject == "database_bytes":
        return "database", decimal(int(detail))
    shown = f"{int(detail):,}" if detail.isdecimal() else detail
    return _on_one_line(subject).replace("_", " "), shown


def _on_one_line(name: str) -> str:
    return printable(name).replace("\n", "\\n")


def _print_alerts(rows: Rows, closed_too: bool) -> None:
    from pvfleet.service.alerts.listing import FLEET_LABEL

    table = {
        name: text for name, text in _ALERT_HEADINGS.items() if closed_too or name != "closed_on"
    }
    records = (alert | {"site": alert["site"] or FLEET_LABEL} for alert in rows.records())
    show(Rows.from_records(table, records), table=table, optional=("lost_kwh",))
