"""The open alerts, what is stored or stale, what failed or did not match, and the last runs."""

from collections.abc import Iterator
from datetime import UTC, datetime

from pvfleet.analysis.methods import METHODS, methods_named
from pvfleet.messages import format_count
from pvfleet.model.rows import Record, Rows
from pvfleet.service.alerts.listing import FLEET_LABEL, headline, named_alerts, place
from pvfleet.service.alerts.silence import read_silence
from pvfleet.service.loading.changes import describe_change
from pvfleet.service.names import Names, snapshot_with_names
from pvfleet.service.queries.loads import inbox_notes
from pvfleet.service.workspace import Workspace
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import equipment_changes, exclusions, labels
from pvfleet.store.readings import file_log
from pvfleet.store.readings.file_log import Outcome
from pvfleet.store.results import failures, staleness, steps, view_queries
from pvfleet.store.results.view_queries import Selection

_RUNS_SHOWN = 5
_FILE_TOPICS = {Outcome.REFUSED: "refused_file", Outcome.MISMATCHED: "unmatched_data"}

#: Topic, subject and detail.
_Line = tuple[str, str, str]


def status(workspace: Workspace, *, anonymous: bool = False) -> Rows:
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        sections = (_stored, _alerts, _inverters, _failures, _files, _corrections, _steps, _runs)
        lines = [line for section in sections for line in section(transaction, names)]
    return Rows(("topic", "subject", "detail"), lines)


def _stored(transaction: Transaction, names: Names) -> Iterator[_Line]:
    stale = [site for site in staleness.site_states(transaction) if site.stale]
    counts = view_queries.totals(transaction) | {"stale_sites": len(stale)}
    if failed := failures.count_inverters(transaction):
        counts["inverters_failed"] = failed
    for subject, count in counts.items():
        yield "stored", subject, str(count)
    if fields := labels.disclosed(transaction):
        yield "stored", "disclosed_fields", ", ".join(fields)
    for site in stale:
        yield "stale", names.display_name(site.key), "needs a recompute"


def _alerts(transaction: Transaction, names: Names) -> Iterator[_Line]:
    for alert in named_alerts(transaction, names).records():
        yield "alert", place(alert), f"{headline(alert)} (alert {alert['alert_id']})"


def _silent(transaction: Transaction, names: Names) -> Iterator[_Line]:
    """Apply the alerts' rule of silence to the readings as they are, without a recompute."""
    silence = read_silence(transaction)
    last = [(_full_name(names, vars(e)), e.last_reading_at) for e in silence.silent_inverters()]
    whole = [(FLEET_LABEL, silence.newest)] if silence.fleet_is_silent else []
    for subject, instant in whole + sorted(last):
        yield "silent", subject, f"no reading since {_utc(instant)}"


def _inverters(transaction: Transaction, names: Names) -> Iterator[_Line]:
    everyone = Selection()
    inverters = view_queries.of_inverters(transaction, "inverters", everyone, "inverter_key")
    last = {_full_name(names, row): row["last_reading_at"] for row in inverters.records()}
    for subject in sorted(last):
        if last[subject] is None:
            yield "no_readings", subject, "registered, but no file has given its power or energy"
    yield from _silent(transaction, names)
    for row in view_queries.degradation(transaction, everyone, methods_named(None)).records():
        if row["status"] != "ok" and row["computed_at"] and last[_full_name(names, row)]:
            yield "no_rate", _full_name(names, row), row["reason"]


def _failures(transaction: Transaction, names: Names) -> Iterator[_Line]:
    for row in failures.by_inverter(transaction):
        methods = (
            "every method" if len(row["methods"]) == len(METHODS) else ", ".join(row["methods"])
        )
        detail = f"{row['error']} in {methods}, after {format_count(row['attempts'], 'attempt')}"
        kept = "; earlier rates are kept" if row["kept"] else ""
        yield "failed", _full_name(names, row), detail + kept


def _files(transaction: Transaction, names: Names) -> Iterator[_Line]:
    for outcome, topic in _FILE_TOPICS.items():
        if not names.anonymous:
            entries = file_log.problems(transaction, names.vault, outcome)
            for entry in sorted(entries, key=lambda entry: entry.read_at, reverse=True):
                yield topic, _utc(entry.read_at), entry.problem or ""
        elif count := file_log.count(transaction, outcome):
            yield topic, "files", str(count)
    for loads, note in inbox_notes(transaction, names):
        yield "inbox_note", loads, note


def _corrections(transaction: Transaction, names: Names) -> Iterator[_Line]:
    vault = None if names.anonymous else names.vault
    for row in equipment_changes.list_changes(transaction, vault):
        reason = f": {row['reason']}" if row["reason"] else ""
        yield "changed", _full_name(names, row), describe_change(row["change"]) + reason
    for row in exclusions.list_exclusions(transaction, vault):
        reason = f": {row['reason']}" if row["reason"] else ""
        yield "excluded", _full_name(names, row), f"{row['first_day']} to {row['last_day']}{reason}"


def _steps(transaction: Transaction, _: Names) -> Iterator[_Line]:
    for step in steps.failing(transaction):
        tried = f"{format_count(step['attempts'], 'attempt')}, until {_utc(step['finished_at'])}"
        yield "failed_step", step["step"], f"{step['error']} ({tried})"


def _runs(transaction: Transaction, _: Names) -> Iterator[_Line]:
    for run in view_queries.last_runs(transaction, _RUNS_SHOWN).records():
        counts = (
            f"{run[f'inverters_{what}']} {what}" for what in ("computed", "skipped", "failed")
        )
        ending = run["error"] or (", ".join(counts) if run["finished_at"] else None)
        detail = f"{run['status']} ({run['trigger']})" + (f": {ending}" if ending else "")
        yield "run", _utc(run["started_at"]), detail


def _full_name(names: Names, row: Record) -> str:
    return " / ".join(
        names.display_name(row[key]) for key in ("site_key", "inverter_key") if row[key]
    )


def _utc(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
