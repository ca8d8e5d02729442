"""Proposes other columns as output, in a table whose headers name no AC output."""

from collections.abc import Sequence
from dataclasses import replace

from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.header_rules import UNKNOWN_HEADER, classify_header
from pvfleet.ingest.quantities import Quantity

ARRAY_SIDE = "what the array gave the inverter, as no column holds AC output"
ARRAY_SIDE_NOTE = "No column holds AC output, so what the array gave the inverter is stored."


def with_stand_ins(columns: Sequence[Column]) -> list[Column]:
    """Return the columns, with the best kind of stand-in as output.

    A hybrid inverter often logs only what its array gave it, in total or by input. And a meter at
    an inverter often counts the output as import.
    """
    for meaning in ("array", "tracker", "import"):
        found = {
            column.index: proposed
            for column in columns
            if meaning in column.terms.meanings and (proposed := _stand_in(column, meaning))
        }
        totals = {n: each for n, each in found.items() if not each.is_part}
        if found:
            return [(totals or found).get(column.index, column) for column in columns]
    has_weather = any(column.quantity for column in columns)
    return [column if has_weather else _by_one_word(column) for column in columns]


def _by_one_word(column: Column) -> Column:
    """Propose a header that says "production" among unknown words, as an entity's ID may."""
    terms = column.terms
    if (
        column.why != UNKNOWN_HEADER
        or terms.meanings != {"output"}
        or {"solar", "pv"} & set(terms.words)
    ):
        return column
    why = "its header says production"
    return replace(column, quantity=Quantity.AC_POWER, why=why, is_power_or_energy=True)


def _stand_in(column: Column, meaning: str) -> Column | None:
    found = classify_header(replace(column.terms, meanings=column.terms.meanings - {meaning}))
    if column.stated.quantity or not (found.quantity and found.quantity.is_output):
        return None
    is_part = meaning == "tracker" or (meaning == "array" and column.device_label.isdigit())
    return replace(
        column,
        quantity=found.quantity,
        unit=found.unit,
        why=found.why if meaning == "import" else ARRAY_SIDE,
        device_label="" if is_part else column.device_label,
        is_power_or_energy=found.is_power_or_energy,
        is_part=is_part,
    )
