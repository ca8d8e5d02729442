"""The Open stage: a file's table and header, after the reshaping steps in their order."""

from dataclasses import replace
from pathlib import PurePath

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header, find_header
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.reshaping.lines import cleaned_lines, group_headers
from pvfleet.ingest.reshaping.months import with_plain_months
from pvfleet.ingest.reshaping.stacked import unstacked
from pvfleet.ingest.reshaping.time_across import unpivoted
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.formats import open_table
from pvfleet.ingest.vocabulary import find_reshaping_vendor

_ROWS_WITH_A_SIGN = 20


def open_reshaped(file: InputFile, mapping: FileMapping) -> Header:
    """Open the file as a table with a row per timestamp. Raises InputError if it has no header."""
    table = open_table(file, mapping)
    vendor = find_reshaping_vendor(_top(table))
    supplied = {name: v for name, v in vendor.mapping if getattr(mapping, name) in (None, ())}
    mapping = replace(mapping, **supplied)
    lines = cleaned_lines(table, mapping)
    header = unpivoted(lines.table, mapping) or _plain_header(
        lines.table, replace(mapping, headers=mapping.headers or group_headers(lines, mapping))
    )
    header = unstacked(header, mapping)
    return replace(
        header,
        vendor=vendor if vendor.name else header.vendor,
        file_name=PurePath(str(file).removesuffix(".gz")).stem,
        settings={**supplied, **lines.settings, **header.settings},
    )


def _plain_header(table: Table, mapping: FileMapping) -> Header:
    try:
        return find_header(table, mapping)
    except InputError:
        if (with_months := with_plain_months(table)) is table:
            raise
        return find_header(with_months, mapping)


def _top(table: Table) -> str:
    return "\n".join("\t".join(row.cells)[:2000] for row in table.head[:_ROWS_WITH_A_SIGN])
