"""Classifies every column of a table by its header, its neighbours and the mapping."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.layout.header import Header, is_unit
from pvfleet.ingest.layout.header_rules import Classification, Terms, classify_header, terms_of
from pvfleet.ingest.layout.phases import with_plain_phases
from pvfleet.ingest.layout.stand_ins import with_stand_ins
from pvfleet.ingest.layout.titles import subject_of, unit_above
from pvfleet.ingest.mapping import IGNORE, RATIO, ColumnMapping, FileMapping
from pvfleet.ingest.name_index import NameIndex, SiteOrInverter
from pvfleet.ingest.names import join_words, plain_name, split_words
from pvfleet.ingest.quantities import UNITS, Quantity
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.ingest.vocabulary import stacked_roles
from pvfleet.messages import format_list

_STANDARD_HEADERS = ("acpower", "acenergy", "poa", "ghi")


def classify_columns(
    header: Header,
    mapping: FileMapping,
    inverters: NameIndex[SiteOrInverter],
    *,
    site_name: str,
    skipped: Collection[int],
    has_one_inverter: bool,
) -> list[Column]:
    """Classify each column but the skipped. `has_one_inverter` means no row holds two inverters."""
    stated = {header.index_of(name): each for name, each in mapping.columns.items()}

    def inverter_of(text: str) -> str | None:
        named = inverters.mentioned(text).matches
        return str(named[0]) if named else "" if has_one_inverter else None

    texts = with_plain_phases(_texts_to_classify(header), inverter_of)
    columns = [
        _classify(index, header, texts[index], inverters, site_name)
        for index in range(len(header.names))
        if index not in skipped
    ]
    columns = [
        _with_titles(column, header, texts[column.index], inverters, site_name)
        for column in _by_tags(columns, header)
    ]
    columns = [
        _apply_mapping(c, stated[c.index], inverters) if c.index in stated else c for c in columns
    ]
    for column in columns:
        if column.is_ambiguous and column.is_output:
            raise in_column(
                column.header, f"it could be {column.why}. Set its inverter in a mapping file."
            )
    if not any(column.is_output for column in columns):
        columns = with_stand_ins(columns)
    first = next((column for column in columns if column.is_output), None)
    return [_in_context(column, first) for column in columns]


def _texts_to_classify(header: Header) -> list[str]:
    """Return each column's header, with what its vendor or its neighbours add to it."""
    texts = [header.vendor.plain_header(name) or name for name in header.names]
    # Some loggers repeat one block of columns an inverter, each opened by the inverter's number.
    bare = [re.sub(r" #\d+$", "", name) for name in header.names]
    prefix = ""
    for index, name in enumerate(bare):
        if name != header.names[index] and terms_of(name).meanings == {"inverter"}:
            numbers = set(header.cells(index))
            prefix = f"{name} {numbers.pop()} " if len(numbers) == 1 else ""
            texts[index] = "code"
        elif prefix and "ambient" not in terms_of(name).meanings:
            texts[index] = prefix + name
        own = name.removeprefix(bare[index - 1])
        if index and stacked_roles().get(plain_name(own)) == "unit":
            units = sorted(filter(is_unit, set(header.cells(index))))
            if len({terms_of(f"[{unit}]").units[:1] for unit in units}) > 1:
                raise in_column(
                    header.names[index],
                    f"it holds the units {format_list(units)}. Export the data in one unit.",
                )
            texts[index] = "code"
            texts[index - 1] += f" [{units[0]}]" if units else ""
    return texts


def _classify(
    index: int, header: Header, text: str, inverters: NameIndex[SiteOrInverter], site: str
) -> Column:
    name, cell_unit = header.names[index], _cell_unit(header.cells(index))
    whole = terms_of(text, cell_unit=cell_unit)
    mention = inverters.mentioned(text)
    inverter = mention.matches[0].inverter if len(mention.matches) == 1 else None
    # Names are taken out first: an inverter on the "Battery shed" is no battery.
    words = mention.other_words if mention.matches else whole.words
    terms = terms_of(text, _without(words, site), cell_unit)
    found = classify_header(terms)
    is_name_alone = not found.is_excluded and not found.quantity
    is_name_alone &= _is_name_alone(terms, text, inverters, is_known=bool(mention.matches))
    if is_name_alone:
        found = Classification(Quantity.AC_POWER, "headed by an inverter's name alone")
    elif found.quantity is None and not found.is_excluded and not whole.unknown:
        # What looked like a name was a plain word, as at a site called "Module".
        inverter, terms, found = None, whole, classify_header(whole)
    if len(mention.matches) > 1 and found.quantity and found.quantity.is_output:
        found = replace(found, why=f"inverter {format_list(map(str, mention.matches), 'or')}")
    is_hint = found.is_hint and not (inverter and not terms.unknown)
    return Column(
        index=index,
        header=name,
        why=found.why,
        quantity=found.quantity,
        unit=found.unit,
        rank=Rank.HINTED if is_hint else Rank.EXACT if found.is_exact else Rank.NAMED,
        inverter=inverter,
        is_ambiguous=len(mention.matches) > 1,
        device_label=join_words(terms.unknown),
        is_standard=(is_name_alone and "ac" not in terms.meanings)
        or "standard" in terms.meanings
        or "".join(terms.words) in _STANDARD_HEADERS,
        is_power_or_energy=found.is_power_or_energy,
        has_own_rows=header.is_stacked,
        terms=terms,
    )


def _with_titles(
    column: Column, header: Header, text: str, inverters: NameIndex[SiteOrInverter], site: str
) -> Column:
    """Complete a header that lacks a unit, or any meaning, by what stands above the table."""
    terms = column.terms
    if not (column.quantity or terms.meanings or terms.unknown) and (subject := subject_of(header)):
        told = _classify(column.index, header, subject, inverters, site)
        if "value" in terms.words or plain_name(text) in stacked_roles():
            column, text = (
                replace(told, device_label="", why=f"{told.why}, by {subject!r}"),
                subject,
            )
    if column.unit or not header.titles or not (unit := unit_above(header, column.header)):
        return column
    told = _classify(column.index, header, f"{text} [{unit}]", inverters, site)
    was = column.quantity or (None if terms.meanings or terms.unknown else told.quantity)
    if told.unit and told.quantity and was and told.quantity.channel is was.channel:
        return replace(told, device_label=column.device_label, unit_source="the titles")
    return column


def _by_tags(columns: Sequence[Column], header: Header) -> list[Column]:
    """Classify again, by the vendor's tag alone, where a site code such as VA reads as a word."""
    has_output = any(column.is_output for column in columns)

    def by_tag(column: Column) -> Column:
        tag = header.vendor.tag and re.search(header.vendor.tag, column.header)
        if column.quantity or not tag:
            return column
        bare = _classify(column.index, header, column.header[tag.start() :], NameIndex([]), "")
        if bare.quantity is None or (bare.is_output and has_output):
            return column  # Beside the inverters' own columns, MTR does mean a meter.
        subject = plain_name(column.header)
        return replace(bare, inverter=column.inverter, device_label=subject, rank=Rank.EXACT)

    return [by_tag(column) for column in columns]


def _is_name_alone(
    terms: Terms, text: str, inverters: NameIndex[SiteOrInverter], *, is_known: bool
) -> bool:
    """Whether the header is nothing but an inverter's name, registered or not, and perhaps AC."""
    if terms.meanings - {"inverter", "ac"}:
        return False
    if is_known:
        return not terms.unknown
    letters = "".join(word for word in terms.words if not word.isdigit())
    is_numbered = bool(terms.unknown) and all(map(str.isdigit, terms.unknown))
    return ("inverter" in terms.meanings and is_numbered) or (
        text[-1].isdigit() and inverters.has_sibling_of(f"{letters} 1")
    )


def _without(words: Sequence[str], name: str) -> list[str]:
    """Remove one mention of the site's name, which may well be "Wind Farm Road", from the words."""
    own = split_words(name)
    for start in range(len(words) - len(own) + 1):
        if own and list(words[start : start + len(own)]) == own:
            return [*words[:start], *words[start + len(own) :]]
    return list(words)


def _cell_unit(cells: Sequence[str]) -> str:
    """Return the unit that is written after the column's numbers, if there is one."""
    numbers = (number_in(cell) for cell in cells if not cell[-1].isdigit() or "/" in cell)
    return next((number.suffix for number in numbers if number and number.suffix), "")


def _apply_mapping(
    column: Column, stated: ColumnMapping, inverters: NameIndex[SiteOrInverter]
) -> Column:
    why = "stated in the mapping"
    if stated.quantity in (IGNORE, RATIO):
        return replace(
            column, quantity=None, unit=None, why="the mapping ignores it", stated=stated
        )
    quantity = Quantity(stated.quantity) if stated.quantity else column.quantity
    if stated.quantity is None and (quantity is None or quantity.is_output):
        is_energy = stated.unit in UNITS[Quantity.AC_ENERGY] or stated.counter
        if is_energy or stated.unit in UNITS[Quantity.AC_POWER] or quantity is None:
            quantity = Quantity.AC_ENERGY if is_energy else Quantity.AC_POWER
    if quantity is None or (stated.unit and stated.unit not in UNITS[quantity]):
        raise in_column(
            column.header,
            f"the mapping's unit {stated.unit!r} is no unit of {quantity}. Set its quantity too.",
        )
    inverter = column.inverter
    if stated.inverter is not None:
        matches = inverters.named(stated.inverter)
        if len(matches) != 1:
            raise in_column(
                column.header,
                f"the mapping's inverter {stated.inverter!r} is not one inverter of this site. "
                "Give its exact name or its key.",
            )
        inverter = matches[0].inverter
    return replace(
        column,
        quantity=quantity,
        unit=stated.unit or column.terms.unit_of(quantity),
        unit_source="the mapping" if stated.unit else column.unit_source,
        inverter=inverter,
        is_ambiguous=column.is_ambiguous and stated.inverter is None,
        rank=Rank.STATED
        if stated.quantity or stated.inverter or not column.quantity
        else column.rank,
        is_power_or_energy=column.is_power_or_energy and not (stated.quantity or stated.unit),
        why=why,
        stated=stated,
    )


def _in_context(column: Column, first_output: Column | None) -> Column:
    """Complete or drop a column whose header means something only beside an output column."""
    if column.rank is Rank.STATED or column.stated.quantity or first_output is None:
        return column
    if column.is_bare_number and column.index > first_output.index:
        return replace(
            first_output,
            index=column.index,
            header=column.header,
            inverter=column.inverter,
            device_label=column.header,
            why=f"a bare number, so the same quantity as {first_output.header!r}",
            stated=replace(first_output.stated, inverter=None),
        )
    if column.quantity is Quantity.AMBIENT_TEMP and column.rank is Rank.HINTED:
        why = "a bare temperature beside an inverter's output may be the inverter's own"
        return replace(column, quantity=None, unit=None, why=why)
    return column
