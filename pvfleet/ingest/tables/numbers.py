"""Parses cells as numbers, with either decimal mark, and takes loggers' error codes as missing."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from math import nan

import numpy as np
import pyarrow as pa

from pvfleet.errors import InputError
from pvfleet.ingest.additive import Additive
from pvfleet.ingest.quantities import output_factor
from pvfleet.ingest.tables.arrow import Cells, Floats, as_floats, distinct, is_numeric

_NUMBER = re.compile(
    r"(?P<sign>[-+−–(]?)\s?(?P<digits>[.,]?\d(?:[\d.,]|[\s'’](?=\d{3}))*)(?P<power>[eE][-+]?\d+)?"
    r"\s*(?P<suffix>(?:[^\W\d_]|[%°])[^\s\d]{0,6}2?)?(?P<after>[-)]?)"
)
_WELL_FORMED = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d\d)*(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_PLAIN = {mark: re.compile(rf"-?[0-9]+([{mark}][0-9]+)?") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = re.compile(r"[\s'’]")

#: What loggers write for "no value". Positive codes such as 9999 are also real outputs in watts.
_ERROR_CODES = -np.array(
    [
        *(99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999),
        *(3276.8, 6999, 7999, 32767, 32768),
    ]
)
#: Registers with every bit set, and the like.
_HUGE_CODES = np.array([2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1, (2**32 - 1) / 10])


@dataclass(frozen=True)
class NumberText:
    """The parts of a number as a cell writes it."""

    negative: bool
    digits: str
    exponent: str
    #: The unit after it, as in `12.5 kW`.
    suffix: str

    def value(self, decimal: str) -> float | None:
        """Return the number under this decimal mark, or None if it is none under that mark."""
        if not _WELL_FORMED[decimal].fullmatch(self.digits):
            return None
        plain = self.digits.replace(_OTHER_MARK[decimal], "").replace(",", ".")
        return float(plain + self.exponent) * (-1 if self.negative else 1)

    @property
    def marks(self) -> list[str]:
        """The decimal marks under which it is a number."""
        return [mark for mark, form in _WELL_FORMED.items() if form.fullmatch(self.digits)]


@lru_cache(maxsize=2**12)
def number_in(cell: str) -> NumberText | None:
    """Return the parts of the number in this cell, or None if it holds no number."""
    cell = unicodedata.normalize("NFKC", cell[:65]).strip().strip("'=\"")
    match = _NUMBER.fullmatch(cell) if len(cell) < 64 else None
    if not match or (match["sign"] == "(") != (match["after"] == ")"):
        return None
    negative = match["sign"] not in ("", "+") or match["after"] == "-"
    digits = _SPACERS.sub("", match["digits"])
    number = NumberText(negative, digits, match["power"] or "", match["suffix"] or "")
    return number if number.marks else None


def find_decimal(samples: Iterable[Iterable[str]], delimiter: str, *, remedy: str) -> str:
    """Find the decimal mark, from as many samples as it takes. Raises InputError if ambiguous."""
    ambiguous: list[str] = []
    hundreds = 0
    for cells in samples:
        numbers = [number for number in map(number_in, cells) if number]
        votes = [number.marks[0] for number in numbers if len(number.marks) == 1]
        if votes:
            return max(".,", key=votes.count)
        ambiguous = ambiguous or [n.digits for n in numbers if not n.digits.isdigit()]
        hundreds += sum(n.digits.isdigit() and len(n.digits) == 3 for n in numbers)
        if delimiter == "," and ambiguous and "." in ambiguous[0]:
            return "."
    if not ambiguous:
        return "."
    mark = "," if "," in ambiguous[0] else "."
    if hundreds >= 5:  # 987 beside 1,234, and never a 0,987: the mark groups thousands.
        return _OTHER_MARK[mark]
    raise InputError(
        f"{ambiguous[0]} could be {ambiguous[0].replace(mark, '')} or have three decimals. {remedy}"
    )


@dataclass(frozen=True)
class NumberFormat:
    decimal: str = "."
    #: More cells that mean "no value".
    missing: Collection[str] = ()


@dataclass(frozen=True)
class UnparsedCells(Additive):
    """Counts of the cells of one column that held something other than a usable number."""

    error_codes: int = 0
    #: Numbers with the other decimal mark, or with another unit than `first_unit`.
    other_form: int = 0
    first_other_form: str = ""
    first_unit: str = ""
    #: Cells that have digits but are no number.
    garbled: int = 0
    first_garbled: str = ""


def parse_numbers(
    cells: Cells, form: NumberFormat, unparsed: UnparsedCells, unit: str | None = None
) -> tuple[Floats, UnparsedCells]:
    """Return the cells' values, NaN where there is none, and the column's counts with these.

    Cells that state another unit of power or energy than `unit` are converted to it.
    """
    if is_numeric(cells.type):
        values = as_floats(cells)
    else:
        texts, indices = distinct(cells)
        values = np.empty(len(texts))
        for index, count in enumerate(np.bincount(indices).tolist()):
            text = texts[index].strip()
            values[index], unparsed = _parse_number(text, count, form, unparsed, unit)
        values = values[indices]
    stated = [number.value(".") for number in map(number_in, form.missing) if number]
    if not stated and not (np.fmin.reduce(values) <= -99 or np.fmax.reduce(values) >= 2**16 - 1):
        return values, unparsed
    codes = np.concatenate([_ERROR_CODES, _HUGE_CODES, np.array(stated, dtype=float)])
    # Codes that passed through single precision are a little off: -99.90000153.
    if cells.type == pa.float32():
        codes = np.round(np.clip(codes, -1e15, 1e15).astype(np.float32).astype(np.float64), 3)
    is_code = np.isin(np.round(np.clip(values, -1e15, 1e15), 3), codes) | (np.abs(values) >= 1e15)
    return np.where(is_code, nan, values), unparsed + UnparsedCells(error_codes=int(is_code.sum()))


def _parse_number(
    text: str, count: int, form: NumberFormat, unparsed: UnparsedCells, unit: str | None
) -> tuple[float, UnparsedCells]:
    if text in form.missing:
        return nan, unparsed
    if _PLAIN[form.decimal].fullmatch(text):
        return float(text.replace(",", ".")), unparsed
    number = number_in(text)
    if number is None:
        if any(map(str.isdigit, text)) and not text.startswith("#"):
            unparsed += UnparsedCells(garbled=count, first_garbled=text[:40])
        return nan, unparsed
    value = number.value(form.decimal)
    if number.suffix and not unparsed.first_unit:
        unparsed += UnparsedCells(first_unit=number.suffix)
    factor = unit and number.suffix and output_factor(number.suffix, unit)
    if value is not None and unit and factor and output_factor(unparsed.first_unit, unit):
        return value * factor, unparsed
    if value is None or (value and number.suffix and number.suffix != unparsed.first_unit):
        return nan, unparsed + UnparsedCells(other_form=count, first_other_form=text)
    return value, unparsed
