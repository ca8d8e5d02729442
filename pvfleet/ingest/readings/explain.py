"""The Explain stage: how a file was read, as notes and as a mapping that would do the same."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from pvfleet.errors import InputError
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.mapping import IGNORE, ColumnMapping, FileMapping, write_mapping
from pvfleet.ingest.matching.files import NAME_THE_OWNER
from pvfleet.ingest.readings.assemble import ColumnUse, GroupReadings
from pvfleet.ingest.readings.classify import TableLayout, reasons
from pvfleet.ingest.readings.identify import Identity
from pvfleet.ingest.readings.result_check import check_are_totals, check_output
from pvfleet.ingest.readings.row_groups import SpooledRows
from pvfleet.ingest.readings.shared_weather import share_blanks, share_weather
from pvfleet.ingest.resampling.parse_rows import ParsePlan
from pvfleet.ingest.results import ColumnReading, FileReadings
from pvfleet.ingest.timestamps.date_order import day_in_words
from pvfleet.ingest.timestamps.parse import TimestampKind
from pvfleet.ingest.timestamps.to_utc import Clock
from pvfleet.messages import format_list

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_KINDS = {
    TimestampKind.TEXT: "timestamps",
    TimestampKind.UNIX: "Unix time",
    TimestampKind.SERIAL: "a spreadsheet's serial dates",
    TimestampKind.PARTS: "a part of the date",
    TimestampKind.DATE_AND_HOUR: "a date and its hour",
    TimestampKind.DATE_AND_HHMM: "a date and its time as HHMM",
    TimestampKind.DATE_AND_HHMMSS: "a date and its time as HHMMSS",
    TimestampKind.COMPACT_HOUR: "dates and hours as YYYYMMDDHH",
}
_PREFACE = "# How the file was read. Correct what is wrong; any line may be left out.\n"
#: By column, its use in each group of rows. The inverters of a long file may differ in their units.
_Uses = Mapping[int, list[ColumnUse]]


def explain(
    identity: Identity, layout: TableLayout, rows: SpooledRows, groups: Sequence[GroupReadings]
) -> FileReadings:
    """Gather the groups' readings, with how each column was read. Raises InputError if none."""
    sources = [source for group in groups for source in group.sources]
    unmatched = dict.fromkeys(chain(rows.unmatched, *(group.unmatched for group in groups)))
    totals = tuple(each for group in groups for each in group.totals)
    has_values = bool(sources) or any(each.has_values for each in totals)
    if not has_values and unmatched:
        raise InputError(
            f"{format_list(unmatched)} fit no registered inverter. Register them. {NAME_THE_OWNER}"
        )
    unused = dict(pair for group in groups for pair in group.unused)
    if not has_values:
        why = {
            column.header: unused[column.index] for column in layout.used if column.index in unused
        }
        if layout.each_row and any(use.is_counter for group in groups for use in group.uses):
            raise InputError(
                f"its counter is not read at both ends of any {layout.each_row.period}, so it "
                "gives no total. Export a longer period, or the totals themselves."
            )
        if len(why) < len(layout.used):
            raise InputError("its columns hold no values. Export the data again.")
        raise InputError(
            f"no column holds output or weather. {reasons(why)} Set the right column's quantity in "
            "a mapping file."
        )
    check_are_totals(layout, totals)
    lacking = check_output(layout, groups)
    uses: defaultdict[int, list[ColumnUse]] = defaultdict(list)
    for use in (use for group in groups for use in group.uses):
        uses[use.column.index].append(use)
    clocks = {clock for group in groups for clock in group.clocks}
    labels = {label for group in groups for label in group.labels}
    columns = dict(_time_and_name_columns(layout, clocks, labels))
    for column in layout.columns:
        columns[column.index] = _column_reading(column, uses.get(column.index), unused, layout)
    notes = chain(
        identity.notes,
        _table_notes(layout.plan, identity.mapping, uses),
        rows.notes,
        rows.counts.notes(),
        *(group.notes for group in groups),
        lacking,
    )
    blanks = [span for group in groups for span in group.blanks]
    if layout.names.indices:
        sources = share_weather(sources)
        blanks = share_blanks(blanks, sources)
    mapping = _as_mapping(layout, identity.mapping, uses, clocks)
    label = layout.label or ("end" if labels == {"end"} else None)
    return FileReadings(
        sources=tuple(sources),
        blanks=tuple(dict.fromkeys(blanks)),
        totals=totals,
        columns=tuple(columns[index] for index in sorted(columns)),
        rows=rows.counts.rows.kept,
        notes=tuple(dict.fromkeys(notes)),
        unmatched=tuple(unmatched),
        header_digest=layout.plan.header.digest,
        mapping_toml=_PREFACE + write_mapping(replace(mapping, label=label)),
    )


def _table_notes(plan: ParsePlan, stated: FileMapping, uses: _Uses) -> Iterator[str]:
    header, time = plan.header, plan.time
    if header.body.table.code_page:
        yield f"The text is not Unicode, and is read as {header.body.table.code_page}."
    if header.vendor.name:
        yield f"Recognised the layout: {header.vendor.name}."
    yield from header.notes
    if time.day_source:
        yield f"The date, {day_in_words(time.day)}, is taken from {time.day_source}."
    if time.order and not time.is_order_ambiguous and not stated.date_order:
        yield f"Dates are read {_ORDERS[time.order]}."
    for index, (*_, use) in uses.items():
        if use.is_counter:
            yield f"{header.names[index]!r} is a counter, so its differences are used."


def _time_and_name_columns(
    layout: TableLayout, clocks: set[Clock], labels: set[str]
) -> Iterator[tuple[int, ColumnReading]]:
    headers, time, names = layout.plan.header.names, layout.plan.time, layout.names
    zones = {f"{clock.zone}{' standard time' if clock.standard else ''}" for clock in clocks}
    zone = f"in {' or '.join(sorted(zones))}" if zones else "with their offset from UTC"
    for index in time.columns:
        why = f"{_KINDS[time.kind]}, {zone}; the interval's {' or '.join(sorted(labels))}"
        if layout.each_row:
            why = f"the local {layout.each_row.period} of each total"
        yield index, ColumnReading(header=headers[index], quantity="time", why=why)
    roles = {"site": names.site, "inverter": names.inverter, "timezone": layout.zone_column}
    for role, at in roles.items():
        if at is not None:
            yield (
                at,
                ColumnReading(header=headers[at], quantity=role, why=f"names each row's {role}"),
            )


def _column_reading(
    column: Column, uses: list[ColumnUse] | None, unused: Mapping[int, str], layout: TableLayout
) -> ColumnReading:
    if not uses:
        return ColumnReading(header=column.header, why=unused.get(column.index, column.why))
    use = uses[-1]
    source = use.conversion.inferred or f"from {use.column.unit_source}"
    return ColumnReading(
        header=column.header,
        quantity=use.quantity.value,
        unit=" or ".join(sorted({each.conversion.unit for each in uses})),
        inverter=use.inverter.name if use.inverter and layout.names.inverter is None else None,
        why=f"{column.why}{', as a counter' if use.is_counter else ''}; unit {source}",
    )


def _as_mapping(
    layout: TableLayout, stated: FileMapping, uses: _Uses, clocks: set[Clock]
) -> FileMapping:
    """Return a mapping that states what was guessed, but not whose file it is.

    It may be saved for other files, so it leaves out what this one gave no evidence of.
    """
    plan, names, header = layout.plan, layout.names, layout.plan.header
    body = header.source or header.body
    numbers = "".join(cell for n in plan.number_columns[:20] for cell in header.cells(n))
    inverters = {use.inverter.key for *_, use in uses.values() if use.inverter}
    name_inverters = len(inverters) > 1 and not names.indices
    return replace(
        stated,
        site=None,
        inverter=None,
        encoding=stated.encoding or body.table.code_page,
        delimiter=body.table.delimiter,
        header_line=body.header[0].line if body.header else body.first_line,
        header_rows=len(body.header),
        decimal=plan.numbers.decimal if plan.numbers.decimal in numbers else stated.decimal,
        time_columns=tuple(header.names[index] for index in plan.time.columns),
        date_order=None if plan.time.is_order_ambiguous else plan.time.order,
        clock="standard" if {clock.standard for clock in clocks} == {True} else stated.clock,
        site_column=None if names.site is None else header.names[names.site],
        inverter_column=None if names.inverter is None else header.names[names.inverter],
        columns={
            c.header: _column_mapping(uses.get(c.index), name_inverters) for c in layout.columns
        },
    )


def _column_mapping(uses: list[ColumnUse] | None, name_inverter: bool) -> ColumnMapping:
    if not uses:
        return ColumnMapping(quantity=IGNORE)
    use, column = uses[-1], uses[-1].column
    return ColumnMapping(
        quantity=use.quantity.value,
        unit=use.conversion.unit if len({each.conversion.unit for each in uses}) == 1 else None,
        inverter=use.inverter.name if use.inverter and name_inverter else column.stated.inverter,
        counter=use.is_counter if column.may_be_counter or use.is_counter else None,
        negative=use.conversion.is_negative or None,
    )
