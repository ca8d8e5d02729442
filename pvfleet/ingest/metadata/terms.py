"""Parses a sheet's commercial terms: the price of a kWh, and the loss that a warranty allows."""

import re

from pvfleet.ingest.metadata.facts import OddCellError
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.system import TERM_RANGES

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩]|(?!CTS|GBX)[A-Z]{3})"
#: What may stand around a number. Cents and MWh may not: they would be read a hundredfold or more.
_PRICE_UNIT = re.compile(rf"^{_CURRENCY}\s*|\s*{_CURRENCY}?\s*(?i:/\s*kWh)?$")
_LOSS_UNIT = re.compile(r"(?i)\s*%\s*(/\s*(a|y|yr|year))?$")
#: Chosen: no warranty allows so little, so it is a spreadsheet's 2 % or 0.55 %, saved as 0.02.
_FRACTIONS_BELOW = {"warranty_first_year_pct": 0.1, "warranty_annual_pct": 0.05}
_LONGEST_NUMBER = 64
_HINTS = {
    "price_per_kwh": "Give the value of a kWh in whole units of the currency, such as 0.12.",
    "warranty_first_year_pct": "Give the loss in % that year one may have, such as 2.",
    "warranty_annual_pct": "Give the loss in % that each later year may have, such as 0.55.",
}


def parse_term(field: str, cell: str, decimal: str) -> float:
    """Parse a cell of one of `TERM_RANGES`, or raise OddCellError.

    `decimal` is the sheet's mark. It settles a price such as 1,500, which could have either.
    """
    is_price = field == "price_per_kwh"
    unit = _PRICE_UNIT if is_price else _LOSS_UNIT
    number = number_in(unit.sub("", cell)) if len(cell) < _LONGEST_NUMBER else None
    value = None
    if number and not number.suffix:
        own_mark = "," if "," in number.digits else "."
        if is_price:
            value = number.value(decimal if decimal in number.marks else number.marks[0])
        else:
            value = number.value(own_mark)
    low, high = TERM_RANGES[field]
    if value is None:
        fault = "which is not a plain number"
    elif not low <= value <= high:
        fault = f"but must be from {low:g} to {high:,.0f}"
    elif 0 < value < _FRACTIONS_BELOW.get(field, 0):
        fault = "a fraction"
    else:
        return value
    raise OddCellError(f"{field} is {cell!r}, {fault}. {_HINTS[field]}")
