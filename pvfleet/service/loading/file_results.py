"""What became of each file that was to be loaded, as commands report it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from pvfleet.ingest.results import ColumnReading
from pvfleet.messages import format_count
from pvfleet.model.rows import Rows
from pvfleet.store.readings.file_log import Outcome


@dataclass(frozen=True, kw_only=True)
class FileResult:
    """The outcome of loading one file."""

    file: str
    outcome: Outcome
    #: Why it was refused, or which columns were left out.
    problem: str | None
    #: None for a dry run, and for an inbox file that was tried again with no new result.
    load_id: int | None = None
    rows: int = 0
    first_day: date | None = None
    last_day: date | None = None
    #: Stored values that are new, different or erased. None if nothing was to be stored.
    values_changed: int | None = None
    columns: tuple[ColumnReading, ...] = ()
    notes: tuple[str, ...] = ()
    mapping_toml: str | None = None

    @property
    def is_refused(self) -> bool:
        return self.outcome is Outcome.REFUSED


def without_names(result: FileResult, position: int) -> FileResult:
    """Leave out all text that comes from the file or its path. It is called by its position."""
    file = f"file {position}"
    problem = " ".join(hidden_notes(result.outcome, 0))
    return replace(
        result,
        file=file,
        problem=f"{file}: {problem}" if problem else None,
        notes=tuple(hidden_notes(Outcome.LOADED, len(result.notes))),
        columns=(),
        mapping_toml=None,
    )


def hidden_notes(outcome: Outcome, count: int) -> list[str]:
    """Say that there are a problem and notes, but not what they are, since they can hold names."""
    facts = {
        "It was refused": outcome is Outcome.REFUSED,
        "Some of it fits no registered inverter": outcome is Outcome.MISMATCHED,
        f"It has {format_count(count, 'note')}": count > 0,
    }
    return [f"{fact}; run without --anonymous for more." for fact, holds in facts.items() if holds]


def file_rows(results: Iterable[FileResult]) -> Rows:
    """Tabulate the results, with a row for each file."""
    columns = ("file", "outcome", "rows", "first_day", "last_day", "values_changed")
    records = (
        vars(result) | {"outcome": result.outcome.value, "notes": " ".join(result.notes) or None}
        for result in results
    )
    return Rows.from_records((*columns, "problem", "notes", "load_id"), records)


def column_rows(results: Iterable[FileResult]) -> Rows:
    """Tabulate what each column of each file was read as, and why."""
    records = (vars(c) | {"file": result.file} for result in results for c in result.columns)
    return Rows.from_records(("file", "header", "quantity", "unit", "inverter", "why"), records)
