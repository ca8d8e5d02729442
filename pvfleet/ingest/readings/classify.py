"""The Classify stage: what each column of a table holds, and how its cells are written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

from pvfleet.errors import InputError
from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.layout.columns import classify_columns
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.layout.periods import RowPeriod, find_period, has_a_row_a_day
from pvfleet.ingest.layout.time_columns import find_time_format, with_date_order
from pvfleet.ingest.layout.time_zones import find_zone_column, stated_zone
from pvfleet.ingest.layout.titles import says_horizontal
from pvfleet.ingest.layout.total_columns import as_totals, decimal_by_size
from pvfleet.ingest.matching.rows import NameColumns, find_name_columns
from pvfleet.ingest.name_index import NameIndex
from pvfleet.ingest.quantities import Quantity
from pvfleet.ingest.readings.identify import Identity
from pvfleet.ingest.readings.interval_label import stated_label
from pvfleet.ingest.resampling.parse_rows import ParsePlan, find_number_format
from pvfleet.ingest.tables.numbers import NumberFormat
from pvfleet.ingest.timestamps.to_utc import zone_names
from pvfleet.messages import format_list
from pvfleet.system import Tracking, time_zone


@dataclass(frozen=True)
class TableLayout:
    plan: ParsePlan
    names: NameColumns
    #: Every column that holds neither time nor names, and those of them that hold a quantity.
    columns: Sequence[Column]
    used: Sequence[Column]
    #: What a timestamp marks of its interval, if that is stated: "start", "middle" or "end".
    label: str | None
    #: The timestamps' zone if it is stated for the whole table, or else a column that states it.
    zone: tzinfo | None
    zone_column: int | None
    #: Set if the rows are daily or monthly totals, and no readings.
    each_row: RowPeriod | None

    @property
    def has_battery(self) -> bool:
        return any("battery" in column.terms.meanings for column in self.columns)


def classify(header: Header, identity: Identity) -> TableLayout:
    """Classify the table's columns. Raises InputError if none holds time, or none a quantity."""
    fleet, owner, mapping = identity.fleet, identity.owner, identity.mapping
    names = find_name_columns(fleet, header, mapping, owner.site if owner else None)
    time = find_time_format(header, mapping)
    zone = time_zone(mapping.timezone) if mapping.timezone else stated_zone(header, time)
    zone_column = None if zone else find_zone_column(header)
    labels = [*names.indices, *([] if zone_column is None else [zone_column])]
    if owner:
        time = replace(time, zone_names=zone_names(zone or time_zone(owner.site.location.timezone)))
    columns = classify_columns(
        header,
        mapping,
        fleet.inverters(owner.site) if owner else NameIndex([]),
        site_name=owner.site.name if owner else "",
        skipped=[*time.columns, *labels],
        has_one_inverter=names.inverter is not None or bool(owner and owner.sole_inverter),
    )
    # A tracker's axis may have a slope of 0 too.
    is_fixed = not owner or all(i.system.tracking == Tracking.FIXED for i in owner.site.inverters)
    if is_fixed and says_horizontal(header):
        columns = [_as_horizontal(column) for column in columns]
    each_row = None
    if has_a_row_a_day(header, time, mapping, columns):
        if time.order and not mapping.date_order:  # 01/02 and 01/03 may be a month apart.
            time = with_date_order(header, time, "day or calendar month")
        each_row = find_period(header, time, mapping)
        columns = as_totals(columns, each_row.period)
    if not (used := [column for column in columns if column.quantity]):
        raise _nothing_recognised(columns, each_row)
    indices = [column.index for column in used]
    try:
        numbers = find_number_format(header, indices, mapping)
    except InputError:
        if not (each_row and (mark := decimal_by_size(header, used, each_row.period, owner))):
            raise
        numbers = NumberFormat(mark, mapping.missing)
    # A unit in the mapping overrules those in the cells.
    units = {c.index: c.unit for c in used if c.unit and c.is_output and not c.stated.unit}
    zeros = {column.index for column in used if column.is_output and mapping.blank_is_zero}
    plan = ParsePlan(
        header,
        time,
        numbers,
        indices,
        labels,
        units,
        zeros,
        keep_wall=each_row is not None,
        drop_offsets=bool(mapping.ignore_offsets),
    )
    label = mapping.label or stated_label(header, time, used)
    return TableLayout(plan, names, columns, used, label, zone, zone_column, each_row)


def _as_horizontal(column: Column) -> Column:
    if column.quantity is not Quantity.POA or column.rank is Rank.STATED:
        return column
    return replace(column, quantity=Quantity.GHI, why="irradiance at the titles' slope of 0")


def _nothing_recognised(columns: Sequence[Column], each_row: RowPeriod | None) -> InputError:
    if any("ratio" in column.terms.meanings for column in columns):
        return InputError("it holds performance ratios, not readings. Use `pvfleet estimate`.")
    likeliest = sorted(columns, key=lambda column: not column.terms.meanings & {"power", "energy"})
    found = reasons({column.header: column.why for column in likeliest}) or "It has only time."
    if each_row:
        return InputError(
            f"it has one row a {each_row.period}, and no column reads as its energy. {found} Head "
            "the totals AC_energy, in kWh, or set their quantity and unit in a mapping file."
        )
    return InputError(
        f"no column reads as AC power, energy or weather. {found} Use the standard headers, or set "
        "each column's quantity in a mapping file."
    )


def reasons(why_by_header: Mapping[str, str]) -> str:
    """Say in sentences why columns are left out. Those with one reason share a sentence."""
    sentences = []
    for why in list(dict.fromkeys(why_by_header.values()))[:4]:
        first, *others = (header for header, each in why_by_header.items() if each == why)
        sentences.append(f"{format_list([first])} is left out, since {why}.")
        if others:
            sentences.append(f"So {'are' if others[1:] else 'is'} {format_list(others, most=4)}.")
    return " ".join(sentences)
