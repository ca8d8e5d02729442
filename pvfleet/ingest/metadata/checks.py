"""Finds the faults that refuse a sheet: rows that contradict each other, and capacities in W."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pvfleet.errors import InputError
from pvfleet.ingest.errors import at_line
from pvfleet.ingest.metadata.columns import CAPACITIES
from pvfleet.ingest.names import name_identity
from pvfleet.ingest.results import SheetRow
from pvfleet.physics.sites import are_far_apart

#: Ten times the largest central inverter. A whole farm that is larger can be given in MW.
_LARGEST_KW = 100_000
#: Chosen: about a screenful.
MOST_LISTED = 20


@dataclass(frozen=True, order=True)
class SheetFault:
    line: int
    #: The cause and the remedy, to follow "line 3: ".
    message: str


def refuse_faults(faults: Sequence[SheetFault]) -> None:
    """Raise one InputError that lists the faults by line, if there are any."""
    if not faults:
        return
    first, *others = sorted(set(faults))
    listed = [f"  line {fault.line}: {fault.message}" for fault in others[:MOST_LISTED]]
    if more := [str(fault.line) for fault in others[MOST_LISTED:]]:
        lines = ", ".join(more[:200]) + (" and more" if more[200:] else "")
        listed.append(f"  {len(more):,} more faults are on lines {lines}.")
    raise at_line(first.line, "\n".join([first.message, *listed]))


def check_capacities(facts: Mapping[str, object], *, in_megawatts: bool) -> None:
    """Raise InputError if one row's capacity looks like W."""
    sizes_kw = {field: kw for field in CAPACITIES if isinstance(kw := facts.get(field), float)}
    for field, size_kw in sizes_kw.items():
        if (size_kw >= _LARGEST_KW and not in_megawatts) or size_kw > 20 * min(sizes_kw.values()):
            raise InputError(_in_watts(field, size_kw))


def _in_watts(field: str, size_kw: float) -> str:
    return (
        f"{field} is {size_kw:,.0f}, which looks like W. Give it in kW, or write its unit after "
        "it, as in 250 MW."
    )


def contradictions(rows: Sequence[SheetRow]) -> list[SheetFault]:
    return [*_differing_duplicates(rows), *_differing_sites(rows), *_sizes_in_watts(rows)]


def identity_of(row: SheetRow) -> tuple[str, str]:
    return name_identity(row.site), name_identity(row.inverter)


def _folded(value: object) -> object:
    return name_identity(value) if isinstance(value, str) else value


def _differing_duplicates(rows: Sequence[SheetRow]) -> Iterator[SheetFault]:
    first: dict[tuple[str, str], SheetRow] = {}
    for row in rows:
        earlier = first.setdefault(identity_of(row), row)
        these, those = {**row.facts, **row.attributes}, {**earlier.facts, **earlier.attributes}
        fields = sorted(these.keys() | those.keys())
        if differing := [f for f in fields if _folded(these.get(f)) != _folded(those.get(f))]:
            yield SheetFault(
                row.line,
                f"inverter {row.inverter!r} of site {row.site!r} is also on line "
                f"{earlier.line}, with another {differing[0]}. Keep one row.",
            )


def _differing_sites(rows: Sequence[SheetRow]) -> Iterator[SheetFault]:
    first: dict[tuple[object, str], SheetRow] = {}
    for row in rows:
        for field in ("timezone", "climate_zone", "latitude", "longitude"):
            if field not in row.facts:
                continue
            earlier = first.setdefault((_folded(row.site), field), row)
            this, that = row.facts[field], earlier.facts[field]
            if isinstance(this, float) and isinstance(that, float):
                differs = are_far_apart(this, that)
                this, that = repr(str(this)), repr(str(that))  # A position is as private as a name.
            else:
                differs = this != that
            if differs:
                yield SheetFault(
                    row.line,
                    f"site {row.site!r} has {field} {this}, but {that} on line {earlier.line}. "
                    "Correct one, or make them two sites.",
                )
                break


def _sizes_in_watts(rows: Sequence[SheetRow]) -> Iterator[SheetFault]:
    """Find the inverters that are hundreds of times the size of another at their site."""
    sizes = [(row, kw) for row in rows if isinstance(kw := row.facts.get("dc_capacity_kw"), float)]
    smallest_kw: dict[object, float] = {}
    for row, size_kw in sorted(sizes, key=lambda pair: pair[1]):
        if size_kw >= max(1000, 400 * smallest_kw.setdefault(_folded(row.site), size_kw)):
            yield SheetFault(row.line, _in_watts("dc_capacity_kw", size_kw))
