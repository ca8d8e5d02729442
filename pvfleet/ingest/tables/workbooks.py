"""Converts a spreadsheet to CSV, since its columns have no one type: titles lie above numbers."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from datetime import timedelta
from itertools import islice

from pvfleet.errors import InputError
from pvfleet.ingest.limits import MAX_WHOLE_BYTES, MAX_WORKSHEET_CELLS
from pvfleet.messages import format_list

_COLUMN_LETTERS = re.compile(rb"\br=[\"']([A-Za-z]+)\d")
_ROW_NUMBERS = re.compile(rb"\br=[\"'][A-Za-z]*(\d{1,12})")


def rows_as_csv(rows: Iterable[Sequence[object]]) -> list[bytes]:
    """Write rows as blocks of CSV, with no line break inside a row."""
    blocks = []
    remaining = iter(rows)
    while batch := list(islice(remaining, 10_000)):
        lines = io.StringIO()
        csv.writer(lines, lineterminator="\n").writerows(map(_cell_text, row) for row in batch)
        blocks.append(lines.getvalue().encode(errors="replace"))
    return blocks


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):  # How a spreadsheet holds 24:00.
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else " ".join(str(value).splitlines())


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def workbook_as_csv(content: bytes, worksheet: str | None) -> list[bytes]:
    """Convert the named worksheet, or else the one table that the workbook holds."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_workbook_size(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if worksheet is not None and worksheet not in workbook.sheet_names:
            raise InputError(
                f"there is no worksheet {worksheet!r}, only {format_list(workbook.sheet_names)}."
            )
        names = workbook.sheet_names if worksheet is None else [worksheet]
        sheets = {
            name: rows_as_csv(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in names
        }
    except (CalamineError, OverflowError, RuntimeError, ValueError) as error:
        raise InputError(f"this is no readable workbook ({error}). Save it as CSV.") from None
    return _main_sheet(sheets)


def _main_sheet(sheets: dict[str, list[bytes]]) -> list[bytes]:
    """Return the largest sheet, provided that the others are only cover pages and notes.

    Large sheets that start with the same header, as a table's months do, are joined.
    """
    sizes = {name: sum(map(len, blocks)) for name, blocks in sheets.items()}
    large = [name for name, size in sizes.items() if size > max(sizes.values()) / 4]
    if len(large) < 2:
        return sheets[large[0]] if large else []
    tops = {name: blocks[0].partition(b"\n")[0] for name, blocks in sheets.items() if blocks}
    top = tops[large[0]]
    is_header = all(top.split(b",")[1:]) and b"," in top
    if not is_header or any(tops[name] != top for name in large):
        raise InputError(
            f"worksheets {format_list(large)} all hold tables. "
            "Save each as a file of its own, or set worksheet in a mapping file."
        )
    return [block for name in tops if tops[name] == top for block in sheets[name]]


def _check_workbook_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not is_workbook(archive):
            raise InputError("this is an archive inside an archive. Unpack it.")
        if sum(member.file_size for member in archive.infolist()) > MAX_WHOLE_BYTES:
            raise InputError(
                f"a workbook may unpack to {MAX_WHOLE_BYTES // 2**20} MiB. Save it as CSV."
            )
        for name in archive.namelist():
            if "worksheets/" in name and _cells_spanned(archive, name) > MAX_WORKSHEET_CELLS:
                raise InputError(
                    f"a worksheet spans more than {MAX_WORKSHEET_CELLS:,} cells. "
                    "Clear the cells outside the table, or save it as CSV."
                )


def _cells_spanned(archive: zipfile.ZipFile, name: str) -> int:
    """Count the cells up to the furthest address. One stray cell could cost gigabytes to load."""
    rows = columns = 0
    with archive.open(name) as sheet:
        while chunk := sheet.read(2**20) + sheet.readline(2**10):
            rows = max([rows, *map(int, set(_ROW_NUMBERS.findall(chunk)))])
            for letters in set(_COLUMN_LETTERS.findall(chunk)):
                places = enumerate(reversed(letters[:8].upper()))
                columns = max(columns, sum((letter - 64) * 26**n for n, letter in places))
    return rows * columns
