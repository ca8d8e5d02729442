"""Values as people read them in a table: rounded by their unit, and zones with their names."""

import re
from datetime import date
from decimal import Decimal
from typing import Any

from pvfleet.model.rows import Rows

#: Decimals, by the unit that a column's name ends in. The first pattern that fits counts. Chosen
#: to show about as much as is known: a rate's interval is seldom under 0.1 %/year wide.
_DECIMALS = {
    r"_pct_per_year|lost_pct|_value|_index|_ratio|_share|r_squared": 2,
    r"_pct|_kwh_per_day|_kw|_years": 1,
    r"_kwh": 0,
}
_INTERVAL = ("ci_low", "ci_high")


class TableFigure(Decimal):
    """A number that a table shows rounded, with its thousands set apart."""

    def __format__(self, specification: str, /) -> str:  # type: ignore[override]
        return super().__format__(specification or ",")

    def __str__(self) -> str:
        return format(self)


def figure(value: float | None, decimals: int = 0) -> TableFigure | None:
    """Round a number for a table. What rounds to zero loses its sign."""
    return None if value is None else TableFigure(f"{value:z.{decimals}f}")


def readable(rows: Rows) -> Rows:
    """Format each value by its column's name. An interval is rounded like the column before it."""
    decimals: list[int | None] = []
    for name in rows.columns:
        by_unit = (n for unit, n in _DECIMALS.items() if re.search(f"({unit})$", name))
        is_interval = name in _INTERVAL and decimals
        decimals.append(decimals[-1] if is_interval else next(by_unit, None))
    return Rows(
        rows.columns, [tuple(map(_readable, row, rows.columns, decimals)) for row in rows.values]
    )


def with_zone_name(zone: str) -> str:
    """Turn "BWh" into "BWh hot desert"."""
    from pvfleet.report.formatting import zone_title

    return zone_title(zone)


def _readable(value: Any, column: str, decimals: int | None) -> object:
    if isinstance(value, float) and decimals is not None:
        return figure(value, decimals)
    if type(value) is int and not column.endswith("_id"):
        return figure(value)
    if isinstance(value, date) and column.endswith("month"):
        return f"{value:%Y-%m}"
    if isinstance(value, str) and column == "climate_zone":
        return with_zone_name(value)
    return value
