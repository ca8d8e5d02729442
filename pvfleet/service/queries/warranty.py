"""Warranty verdicts under real names, and their evidence."""

from pathlib import Path

from pvfleet.messages import format_count
from pvfleet.model.rows import Record, Rows
from pvfleet.model.warranty import Verdict
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.queries.results import InverterFilter, selection_of
from pvfleet.service.workspace import Workspace
from pvfleet.store.results import view_queries, warranties

_WORST_FIRST = (Verdict.BREACH, Verdict.UNDECIDED, Verdict.WITHIN)


def warranty(
    workspace: Workspace,
    which: InverterFilter,
    *,
    evidence: Path | None = None,
    anonymous: bool = False,
) -> Rows:
    """Return the verdicts, worst first, and write the breaches' pages in the folder `evidence`."""
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        selection = selection_of(transaction, names, which)
        rows = names.with_names(
            view_queries.of_inverters(transaction, "warranty", selection, "inverter_key")
        )
        records = sorted(rows.records(), key=_rank)
        if evidence is not None:
            from pvfleet.service.queries.evidence import write_evidence

            write_evidence(transaction, names, records, evidence)
    return Rows.from_records(rows.columns, records)


def unused_terms_note(workspace: Workspace) -> str | None:
    """Return a note if some verdicts rest on the settings, though the sheet had a term."""
    with workspace.database.snapshot() as transaction:
        count = warranties.count_unused_terms(transaction)
    if not count:
        return None
    return (
        f"The sheet's warranty terms of {format_count(count, 'inverter')} are stored only as text, "
        "so the settings apply. Register the sheet again, with numbers in those columns."
    )


def _rank(record: Record) -> tuple[int, bool, float]:
    margin_pct = record["margin_pct"]
    return _WORST_FIRST.index(record["verdict"]), margin_pct is None, margin_pct or 0.0
