"""Rewrites months that would be read as numbers, such as 01.2019 or 201901."""

import re
from functools import partial
from itertools import product

from pvfleet.ingest.reshaping.lines import rewritten
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.delimited import TextTable

_MOST_COLUMNS = 12
_YEAR, _MONTH = r"(?P<year>19[89]\d|20\d\d)", r"(?P<month>0[1-9]|1[0-2])"
_MONTHS = (rf"(?P<month>0?[1-9]|1[0-2])\.{_YEAR}", rf"{_YEAR}\.?{_MONTH}")


def with_plain_months(table: Table) -> Table:
    """Rewrite a column of months that read as numbers, 01.2019 or 201901, as 2019-01."""
    below = table.head[len(table.head) // 2 :]
    if not isinstance(table, TextTable):
        return table
    for index, month in product(range(len(below[0].cells[:_MOST_COLUMNS])), _MONTHS):
        if sum(bool(re.fullmatch(month, row.cell(index))) for row in below) > 0.8 * len(below):
            cut = re.escape(table.delimiter)
            before = rf'(?P<before>(?:(?:"[^"\n]*"|[^"\n{cut}]*){cut}){{{index}}} *"?)'
            cell = re.compile(rf'^{before}{month}(?=[ "]*(?:{cut}|$))'.encode(), re.MULTILINE)
            edit = partial(cell.sub, rb"\g<before>\g<year>-\g<month>")
            return rewritten(table, edit, table.delimiter)
    return table
