"""The Match stage: which columns of power or energy are which inverter's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvfleet.errors import InputError
from pvfleet.ingest.additive import Additive
from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.layout.header_rules import terms_of
from pvfleet.ingest.name_index import SiteOrInverter
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.quantities import Quantity
from pvfleet.ingest.resampling.grids import ColumnValues
from pvfleet.messages import format_count, format_list
from pvfleet.model.fleet import RegisteredInverter

#: The columns that add up to one device's output: one, or one a phase.
Output = tuple[Column, ...]
#: Matching treats grids of readings and series of totals alike.
_Series = ColumnValues[Any]
_Values = NDArray[Any]


@dataclass(frozen=True)
class Matching(Additive):
    """The columns that are each inverter's output, and why the others are not used."""

    outputs: tuple[tuple[RegisteredInverter, Output], ...] = ()
    #: The index of each unused column, with the reason.
    unused: tuple[tuple[int, str], ...] = ()
    #: The headers of output columns that fit no registered inverter.
    unmatched: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def match_outputs(columns: Sequence[Column], series: _Series, owner: SiteOrInverter) -> Matching:
    """Match the columns of power or energy to inverters: by name, else by position."""
    devices: dict[tuple[str, str], list[Column]] = {}
    for column in columns:
        if column.is_output:
            inverter = (
                column.inverter or _by_first_parts(column, owner) or _by_number(column, owner)
            )
            device = (inverter.key, "") if inverter else ("", column.device_label)
            devices.setdefault(device, []).append(column)
    by_key = {inverter.key: inverter for inverter in owner.site.inverters}
    matching, unnamed = Matching(), []
    for (key, _), candidates in devices.items():
        output, passed_over = _best_output(candidates, series)
        matching += passed_over
        if not key:
            unnamed.append(output)
        elif owner.inverter in (None, by_key[key]):
            matching += Matching(outputs=((by_key[key], output),))
        else:
            matching += _unused([output], f"it is inverter {by_key[key].name!r}, not this file's")
    unnamed, repeats = _without_repeats(unnamed, [out for _, out in matching.outputs], series)
    matching += repeats
    sole = owner.sole_inverter
    if sole is None:
        return matching + _match_by_position(unnamed, matching, owner, series)
    if matching.outputs:
        return matching + _unmatched(unnamed)
    if any(key for key, _ in devices):
        raise InputError(
            f"it is taken as the file of {sole.name!r}, but its columns name other inverters. "
            "Rename the file, or use --site alone."
        )
    return matching + _match_sole_inverter(unnamed, sole, series) if unnamed else matching


def _unused(outputs: Sequence[Output], why: str, *notes: str) -> Matching:
    return Matching(unused=tuple((c.index, why) for out in outputs for c in out), notes=notes)


def _unmatched(outputs: Sequence[Output]) -> Matching:
    headers = tuple(output[0].header for output in outputs if output[0].rank > Rank.HINTED)
    return _unused(outputs, "it fits no registered inverter") + Matching(unmatched=headers)


def _by_first_parts(column: Column, owner: SiteOrInverter) -> RegisteredInverter | None:
    """Find the one inverter whose name starts with the same three parts as the header."""

    def first_parts(name: str) -> list[str]:
        parts = "".join(letter if letter.isalnum() else " " for letter in name).split()
        return [plain_name(part) for part in parts[:3]] if len(parts) > 3 else []

    parts = first_parts(column.header)
    alike = [each for each in owner.site.inverters if parts and first_parts(each.name) == parts]
    return alike[0] if len(alike) == 1 else None


def _by_number(column: Column, owner: SiteOrInverter) -> RegisteredInverter | None:
    """Find the one inverter that is named like the header in other words: WR 2 for "Inverter 2"."""
    if "inverter" not in column.terms.meanings or not column.device_label.isdigit():
        return None
    alike = [
        each
        for each in owner.site.inverters
        if (terms := terms_of(each.name)).meanings == {"inverter"}
        and [word.lstrip("0") for word in terms.unknown] == [column.device_label.lstrip("0")]
    ]
    return alike[0] if len(alike) == 1 else None


def _best_output(candidates: Sequence[Column], series: _Series) -> tuple[Output, Matching]:
    """Choose among one device's columns: the most direct one that has most of the values."""
    if len(candidates) == 1:
        return (candidates[0],), Matching()
    active = {
        column.index: int(np.sum(np.abs(series.grids[column.index]) > 0)) for column in candidates
    }
    # Columns that add up stand or fall together, though one of them may be idle.
    addends = [column for column in candidates if column.adds_up]
    for column in addends:
        active[column.index] = max(
            active[c.index] for c in addends if c.quantity is column.quantity
        )
    is_full = {index: count >= 0.7 * max(active.values()) for index, count in active.items()}
    phases = [column.quantity for column in candidates if "phase" in column.terms.meanings]
    has_ac = any(
        column.rank is Rank.EXACT and "phase" not in column.terms.meanings for column in candidates
    )

    def score(column: Column) -> tuple[object, ...]:
        is_phase = "phase" in column.terms.meanings
        # Beside the inverter's own figure, "PV" is what the array gave it.
        is_dc_side = column.rank < Rank.EXACT and bool({"pv", "solar"} & set(column.terms.words))
        return (
            column.rank is Rank.STATED,
            is_full[column.index],
            not is_phase or phases.count(column.quantity) == 3,
            not (is_dc_side and has_ac),
            column.quantity is Quantity.AC_POWER
            and not column.is_power_or_energy
            and column.rank > Rank.HINTED,
            not is_phase,
            column.rank,
            column.index not in series.counters,
            "inverter" in column.terms.meanings,
            not is_dc_side,
            "pv" not in column.terms.words,
        )

    best = max(candidates, key=score)
    tied = [c for c in candidates if score(c) == score(best) and c.quantity is best.quantity]
    if best.adds_up:
        output = tuple(tied)
    else:
        _check_are_one_device(tied, series)
        output = (max(tied, key=lambda column: active[column.index]),)
    others = [column for column in candidates if column not in output]
    used = format_list(column.header for column in output)
    notes = []
    if len(output) > 1:
        notes.append(f"Output is the sum of {used}.")
    elif twins := [column.header for column in tied if column not in output]:
        notes.append(f"Output is taken from {used}, not {format_list(twins)}.")
    if rival := next((column for column in others if column.quantity is not best.quantity), None):
        kind = "power" if best.quantity is Quantity.AC_POWER else "energy"
        notes.append(f"Output is taken from the {kind} in {used}, not {rival.header!r}.")
    why = f"the same device's output is taken from {used}"
    return output, _unused([tuple(others)], why, *notes)


def _check_are_one_device(tied: Sequence[Column], series: _Series) -> None:
    first, *others = (series.grids[column.index] for column in tied)
    # "Power 1" and "Power 2" may well hold the same energy, and be half of the output each.
    numbers = {column.device_label for column in tied}
    are_parts = {"1", "2"} <= numbers and all(map(str.isdigit, numbers))
    are_parts &= not all(np.array_equal(first, other, equal_nan=True) for other in others)
    if are_parts or not all(is_alike(first, other) for other in others):
        raise InputError(
            f"columns {format_list(column.header for column in tied)} all read as one inverter's "
            "output, but differ. In a mapping file, set the quantity of the right one, or of "
            "all that add up to it."
        )


def is_alike(one: _Values, other: _Values, *, within: float = 1.1) -> bool:
    """Whether both hold the same energy, to within a factor, in any units."""
    both = np.isfinite(one + other)
    totals = abs(float(one[both].sum())), abs(float(other[both].sum()))
    if not all(totals):
        return True
    thousands = np.log10(totals[0] / totals[1]) / 3
    return bool(abs(thousands - round(thousands)) < np.log10(within) / 3)


def _grid(output: Output, series: _Series) -> _Values:
    first, *others = (series.grids[column.index] for column in output)
    return sum(others, first)


def _without_repeats(
    unnamed: list[Output], named: Sequence[Output], series: _Series
) -> tuple[list[Output], Matching]:
    """Drop each unnamed output whose values are exactly those of another."""
    if len(unnamed) + len(named) < 2:
        return unnamed, Matching()
    seen = {hash(_grid(output, series).tobytes()): output[0].header for output in named}
    kept, dropped = [], Matching()
    for output in unnamed:
        grid, header = _grid(output, series), output[0].header
        original = seen.setdefault(hash(grid.tobytes()), header)
        if original != header and np.any(grid > 0):
            note = f"Dropped {header!r}, which repeats {original!r}."
            dropped += _unused([output], f"it only repeats {original!r}", note)
        else:
            kept.append(output)
    return kept, dropped


def _is_sum(output: Output, among: Sequence[Output], series: _Series) -> bool:
    parts = [_grid(other, series) for other in among if other is not output]
    whole, total = _grid(output, series), sum(parts[1:], parts[0])
    do_overlap = np.any(np.isfinite(whole + total) & (whole * total > 0))
    return bool(do_overlap) and is_alike(whole, total)


def _match_sole_inverter(
    unnamed: Sequence[Output], inverter: RegisteredInverter, series: _Series
) -> Matching:
    """Choose which of the columns that name no inverter is the output of the only inverter."""
    candidates = list(unnamed)
    for is_better in (
        lambda output: output[0].rank is Rank.STATED,
        lambda output: np.any(np.abs(_grid(output, series)) > 0),
        lambda output: output[0].rank > Rank.HINTED,
        lambda output: output[0].is_standard and not output[0].device_label,
        lambda output: not output[0].device_label and _is_sum(output, unnamed, series),
        lambda output: "ac" in output[0].terms.meanings or _says_production(output[0]),
        lambda output: output[0].quantity is Quantity.AC_POWER,
        lambda output: output[0].rank is Rank.EXACT,
    ):
        if len(candidates) > 1:
            candidates = list(filter(is_better, candidates)) or candidates
    if len(candidates) > 1 and _are_one_counter(candidates, series):
        candidates = [max(candidates, key=lambda out: np.count_nonzero(_grid(out, series) > 0))]
    if len(candidates) > 1:
        raise InputError(
            f"columns {format_list(output[0].header for output in candidates)} could each be the "
            f"output of {inverter.name!r}. Register each inverter, pick one with --inverter, or "
            "set each column's inverter in a mapping file."
        )
    matching = Matching(outputs=((inverter, candidates[0]),))
    if others := [output for output in unnamed if output is not candidates[0]]:
        used, names = candidates[0][0].header, format_list(output[0].header for output in others)
        note = f"Output is taken from {used!r}, not {names}."
        matching += _unused(others, f"the inverter's output is taken from {used!r}", note)
    return matching


def _are_one_counter(outputs: Sequence[Output], series: _Series) -> bool:
    """Whether these count the same energy, as a daily and a lifetime counter do."""
    first, *others = (_grid(output, series) for output in outputs)
    return all(
        column.index in series.counters and not any(map(str.isdigit, column.device_label))
        for output in outputs
        for column in output
    ) and all(is_alike(first, other, within=1.02) for other in others)


def _says_production(column: Column) -> bool:
    """Whether the header names production, as "PV production" does and "Energy pump" does not."""
    return bool(column.terms.meanings & {"output", "inverter"}) or not column.device_label


def _match_by_position(
    unnamed: Sequence[Output], by_name: Matching, owner: SiteOrInverter, series: _Series
) -> Matching:
    """Pair the unnamed outputs with the inverters that are left, if they are equal in number."""
    taken = {inverter.key for inverter, _ in by_name.outputs}
    free = [inverter for inverter in owner.site.inverters if inverter.key not in taken]
    every = [*unnamed, *(output for _, output in by_name.outputs)]
    if len(every) == 1 and unnamed and not unnamed[0][0].device_label:
        raise InputError(
            f"{unnamed[0][0].header!r} names none of the {format_count(len(free), 'inverter')} at "
            f"site {owner.site.name!r}. Name the file after its inverter, or use --inverter."
        )
    totals = [output for output in unnamed if _is_total(output, every, series, bool(taken))]
    unnamed = [output for output in unnamed if output not in totals]
    # Headers with only a name and a unit count only if none says more: "Pool (kW)" may be a load.
    placed = [output for output in unnamed if output[0].rank > Rank.HINTED] or unnamed
    placed = placed if len(placed) == len(free) else []
    matching = _unused(totals, "it is the total of several inverters")
    matching += _unmatched([output for output in unnamed if output not in placed])
    if pairs := tuple(zip(free, placed, strict=False)):
        said = "; ".join(f"{out[0].header!r} is {inverter.name!r}" for inverter, out in pairs[:8])
        more = "; and so on" if len(pairs) > 8 else ""
        note = f"Matched by position, in the order of registering: {said}{more}."
        matching += Matching(outputs=pairs, notes=(note,))
    return matching


def _is_total(output: Output, every: Sequence[Output], series: _Series, beside_names: bool) -> bool:
    """Whether a column that names no inverter is the plant's, and so has no position."""
    column = output[0]
    if len(every) < 2 or "inverter" in column.terms.meanings or column.is_bare_number:
        return False
    if not column.device_label and column.terms.meanings & {"total", "site"}:
        return True
    # A long number is a sensor's serial or a database's key, not a place in a row of inverters.
    has_label = any(map(str.isalpha, column.device_label)) or 0 < len(column.device_label) <= 2
    if beside_names and not has_label:
        return True
    return 3 <= len(every) <= 200 and not column.device_label and _is_sum(output, every, series)
