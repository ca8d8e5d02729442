"""Reads the columns of a table of daily or monthly totals, of which only energy is stored."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.layout.header_rules import classify_header
from pvfleet.ingest.name_index import SiteOrInverter
from pvfleet.ingest.quantities import Quantity
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.messages import format_list
from pvfleet.model.energy_totals import TotalPeriod

_POWER = "one power for a whole day or month may be a mean or a peak, and gives no energy"
_WEATHER = "weather is stored only if it is hourly or finer"


def as_totals(columns: Sequence[Column], period: TotalPeriod) -> list[Column]:
    """Keep the columns of energy. Specific yield stands in if there are none."""
    allowed = {"monthly"} if period is TotalPeriod.MONTH else set()
    kept = [_as_energy(column, allowed) for column in columns]
    if any(column.quantity for column in kept):
        return kept
    return [_as_energy(column, allowed | {"specific"}) for column in columns]


def _as_energy(column: Column, allowed: set[str]) -> Column:
    """`allowed` are meanings that rule a column out of readings, but not of these totals."""
    terms = column.terms
    if not column.quantity and not column.stated.quantity and terms.meanings & allowed:
        found = classify_header(replace(terms, meanings=terms.meanings - allowed))
        if found.quantity is Quantity.AC_ENERGY or found.is_power_or_energy:
            why = "specific yield" if column.is_specific else "AC energy"
            return replace(column, quantity=Quantity.AC_ENERGY, unit=found.unit, why=why)
    if column.quantity in (None, Quantity.AC_ENERGY):
        return column
    # "Production", or an inverter's name alone.
    if column.is_output and not (
        column.unit or column.stated.quantity or "power" in terms.meanings
    ):
        why = "output, which for a day or month is energy"
        return replace(column, quantity=Quantity.AC_ENERGY, is_power_or_energy=False, why=why)
    return replace(column, quantity=None, unit=None, why=_POWER if column.is_output else _WEATHER)


def decimal_by_size(
    header: Header, columns: Sequence[Column], period: TotalPeriod, owner: SiteOrInverter | None
) -> str | None:
    """Return the decimal mark of totals that are all written like 4,233, if only one can be right.

    No portal gives thousandths of a Wh, and no array gives more than its capacity all day long.
    """
    cells = (cell for column in columns for cell in header.cells(column.index))
    digits = [each.digits for each in map(number_in, cells) if each and not each.digits.isdigit()]
    units = {column.unit for column in columns}
    if not digits:
        return None
    mark, other = ",." if "," in digits[0] else ".,"
    if units == {"Wh"}:
        return other
    inverters = owner.site.inverters if owner else ()
    capacity_kw = sum(each.system.dc_capacity_kw or inf for each in inverters) or inf
    most_kwh = 24 * period.most_days * capacity_kw
    largest = max(int("".join(filter(str.isdigit, each))) for each in digits)
    return mark if units <= {"kWh", "MWh"} and largest > most_kwh else None


def left_out_notes(columns: Sequence[Column]) -> Iterator[str]:
    """Name the columns that would have been stored from readings."""
    for why in (_POWER, _WEATHER):
        if headers := [column.header for column in columns if column.why == why]:
            yield f"Left out {format_list(headers, most=4)}: {why}."
