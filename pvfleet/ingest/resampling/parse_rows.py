"""Parses a table's cells into timestamps and numbers, batch by batch."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import chain

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.additive import Additive
from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.tables.arrow import Floats, Integers, Mask, distinct, distinct_rows
from pvfleet.ingest.tables.batches import (
    Batch,
    SkippedLines,
    batches,
    check_skipped,
    counted_batches,
)
from pvfleet.ingest.tables.numbers import NumberFormat, UnparsedCells, find_decimal, parse_numbers
from pvfleet.ingest.tables.typed import TypedTable
from pvfleet.ingest.timestamps.parse import DAY_S, TimeFormat, parse_timestamps
from pvfleet.messages import format_count

#: No plant's logger is older. A clock that lost its battery restarts in 1970 or at 1980's start.
_EARLIEST_S = datetime(1981, 1, 1, tzinfo=UTC).timestamp()


@dataclass(frozen=True)
class ParsePlan:
    """Which columns to parse, and in which formats."""

    header: Header
    time: TimeFormat
    numbers: NumberFormat
    number_columns: Sequence[int]
    #: The columns that name each row's site, inverter or time zone.
    label_columns: Sequence[int] = ()
    #: By column of output, the unit to which cells such as "1.2 kW" are converted.
    units: Mapping[int, str] = field(default_factory=dict)
    #: The columns in which a blank means 0.
    zero_if_blank: Collection[int] = ()
    #: Whether timestamps that state an offset must keep their wall-clock time.
    keep_wall: bool = False
    #: Whether that time is then read on the file's clock, as if no offset were stated.
    drop_offsets: bool = False


@dataclass(frozen=True)
class RowCounts(Additive):
    """Counts of the rows that were kept, and of those set aside for their timestamps."""

    kept: int = 0
    dead_clock: int = 0
    untimed: int = 0
    #: Of the untimed rows, those that hold values, and digits in place of a timestamp.
    mistimed: int = 0
    first_mistimed: str = ""


@dataclass(frozen=True)
class ParseCounts:
    """Counts of the rows, lines and cells that could and could not be parsed."""

    rows: RowCounts = field(default_factory=RowCounts)
    skipped: SkippedLines = field(default_factory=SkippedLines)
    #: By column.
    unparsed: Mapping[int, UnparsedCells] = field(default_factory=dict)

    def notes(self) -> Iterator[str]:
        yield from self.skipped.notes()
        if self.rows.untimed:
            yield f"Set aside {format_count(self.rows.untimed, 'row')} with no timestamp."
        if self.rows.dead_clock:
            yield f"Set aside {format_count(self.rows.dead_clock, 'row')} dated by a dead clock."
        total = sum(self.unparsed.values(), UnparsedCells())
        if total.error_codes:
            yield f"Took {format_count(total.error_codes, 'error code')} such as -9999 as missing."
        if total.garbled:
            cells = format_count(total.garbled, "cell")
            yield f"Took {cells} with no number, like {total.first_garbled!r}, as missing."
        if total.other_form:
            cells, example = format_count(total.other_form, "cell"), total.first_other_form
            yield f"Took {cells} written unlike the rest, such as {example!r}, as missing."


@dataclass(frozen=True)
class ParsedBatch:
    """Rows that have a timestamp. There may be none."""

    #: Shaped (rows, 2 + number columns): the two fields of `Timestamps`, then the values.
    rows: Floats
    #: The distinct combinations of the label columns' cells, and each row's index in them.
    labels: list[tuple[str, ...]]
    label_of_row: Integers
    #: Of the table so far.
    counts: ParseCounts


def find_number_format(
    header: Header, columns: Sequence[int], mapping: FileMapping, *, never_thousands: bool = False
) -> NumberFormat:
    """Find these columns' decimal mark. With `never_thousands`, any mark is taken as that."""
    table = header.body.table
    if mapping.decimal:
        return NumberFormat(mapping.decimal, mapping.missing)
    if isinstance(table, TypedTable):
        columns = [index for index in columns if index not in table.numeric_columns]
        may_quote = iter([bool(columns)])
    else:
        may_quote = (b'"' in block for block in table.blocks())
    first = [cell for index in columns[:20] for cell in header.cells(index)]
    text = "".join(first)
    # Between commas, a number with a comma in it needs quotes.
    if table.delimiter == "," and "," not in text and ("." in text or not any(may_quote)):
        return NumberFormat(".", mapping.missing)
    if never_thousands:
        return NumberFormat(max(".,", key=text.count), mapping.missing)
    others = (
        [text for cells in batch.values() for text in distinct(cells)[0][:2000]]
        for batch in batches(header.body, columns)
    )
    remedy = "Set decimal in a mapping file."
    decimal = find_decimal(chain([first], others), table.delimiter, remedy=remedy)
    return NumberFormat(decimal, mapping.missing)


def parse_rows(plan: ParsePlan) -> Iterator[ParsedBatch]:
    """Yield the table's rows. At the end, raise InputError if too much could not be parsed."""
    counts = ParseCounts(unparsed=dict.fromkeys(plan.number_columns, UnparsedCells()))
    texts = [*plan.time.columns, *plan.label_columns]
    for batch, skipped in counted_batches(
        plan.header.body, texts, plan.number_columns, plan.numbers.decimal
    ):
        parsed = _parse_batch(batch, plan, replace(counts, skipped=skipped))
        counts = parsed.counts
        yield parsed
    _check_counts(plan, counts)


def _parse_batch(batch: Batch, plan: ParsePlan, counts: ParseCounts) -> ParsedBatch:
    if not batch:
        rows = np.empty((0, 2 + len(plan.number_columns)))
        return ParsedBatch(rows, [], np.empty(0, np.int64), counts)
    times = parse_timestamps(batch, plan.time, keep_wall=plan.keep_wall or plan.drop_offsets)
    if plan.drop_offsets:
        times = replace(times, offset_s=np.full_like(times.wall_s, np.nan))
    parsed = {
        index: parse_numbers(batch[index], plan.numbers, unparsed, plan.units.get(index))
        for index, unparsed in counts.unparsed.items()
    }
    rows = np.stack([times.wall_s, times.offset_s, *(values for values, _ in parsed.values())], 1)
    for position, index in enumerate(parsed, 2):
        if index in plan.zero_if_blank:
            rows[np.isnan(rows[:, position]), position] = 0
    labels: list[tuple[str, ...]] = [()]
    label_of_row = np.zeros(len(rows), np.int64)
    if plan.label_columns:
        labels, label_of_row = distinct_rows([batch[index] for index in plan.label_columns])
    latest_s = datetime.now(UTC).timestamp() + 366 * DAY_S
    kept = (times.wall_s >= _EARLIEST_S) & (times.wall_s < latest_s)
    row_counts = counts.rows + RowCounts(kept=int(kept.sum()))
    if not kept.all():
        row_counts += _count_set_aside(batch, plan, rows, kept)
        rows, label_of_row = rows[kept], label_of_row[kept]
    unparsed = {index: cells for index, (_, cells) in parsed.items()}
    return ParsedBatch(
        rows, labels, label_of_row, ParseCounts(row_counts, counts.skipped, unparsed)
    )


def _count_set_aside(batch: Batch, plan: ParsePlan, rows: Floats, kept: Mask) -> RowCounts:
    columns = [distinct(batch[index]) for index in plan.time.columns]
    texts, indices = columns[0]
    untimed, has_value = np.isnan(rows[:, 0]), ~np.isnan(rows[:, 2:]).all(axis=1)
    has_text = np.array([bool(text.strip()) for text in texts])[indices]
    has_digits = np.array([any(map(str.isdigit, text)) for text in texts])[indices]
    mistimed = np.flatnonzero(untimed & has_value & has_digits)
    example = (texts[indices[row]] for row in mistimed[:1] for texts, indices in columns)
    return RowCounts(
        dead_clock=int(np.sum(~kept & ~untimed)),
        untimed=int(np.sum(untimed & (has_value | has_text))),
        mistimed=len(mistimed),
        first_mistimed=" ".join(example)[:80],
    )


def _check_counts(plan: ParsePlan, counts: ParseCounts) -> None:
    names, rows = plan.header.names, counts.rows
    if rows.mistimed > max(3, rows.kept / 10) or (rows.mistimed and not rows.kept):
        raise in_column(
            names[plan.time.columns[0]],
            f"{format_count(rows.mistimed, 'timestamp')} such as {rows.first_mistimed!r} cannot be "
            "read. Write them like 2021-03-04 12:15.",
        )
    if rows.dead_clock and not rows.kept:
        raise InputError("every row is dated before 1981 or in the future. Set the logger's clock.")
    check_skipped(counts.skipped, rows.kept)
    for index, cells in counts.unparsed.items():
        if cells.other_form > max(1, rows.kept / 200):
            raise in_column(
                names[index],
                f"{format_count(cells.other_form, 'cell')} such as {cells.first_other_form!r} have "
                "another decimal mark or unit than the rest. Write all alike, or set decimal in a "
                "mapping file.",
            )
