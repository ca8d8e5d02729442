"""How results look in a terminal: the columns that matter most, under short headings."""

from collections.abc import Callable, Mapping, Sequence

from pvfleet.cli.output import Droppable, Format, show
from pvfleet.cli.readable import figure, with_zone_name
from pvfleet.cli.terminal import wrapped
from pvfleet.model.rows import Record, Rows

INTERVAL = {"ci_low": "95% low", "ci_high": "95% high"}
INVERTER = {"site": "site", "inverter": "inverter"}
_COHORT = {"module_brand": "brand", "climate_zone": "zone"}
_RATE = {"method": "method", "rate_pct_per_year": "%/year", **INTERVAL}
#: The decimals of an event's size, by its unit.
_SIZE_DECIMALS = {"%": 1, "%/year": 2}


def show_with_footnotes(
    records: Sequence[Record],
    notes_of: Callable[[Record], Sequence[str]],
    table: Mapping[str, str],
    optional: Droppable,
) -> None:
    """Print a table whose rows have notes. Those are long and repeat, so they become footnotes."""
    numbers: dict[str, int] = {}
    marked = []
    for record in records:
        marks = sorted(numbers.setdefault(note, len(numbers) + 1) for note in notes_of(record))
        marked.append(record | {"notes": f"[{','.join(map(str, marks))}]" if marks else None})
    if numbers:
        table = {**table, "notes": "notes"}
    show(Rows.from_records(table, marked), table=table, optional=optional)
    if numbers:
        print()
    for note, number in numbers.items():
        print(f"[{number}] {wrapped(note, len(f'[{number}] '))}")


def show_rates(rows: Rows, style: Format) -> None:
    """Print a fleet's rates, or those from the one file given to `estimate`."""
    if style is not Format.TABLE:
        show(rows, style)
        return
    if "inverter" in rows.columns:
        table = INVERTER | _COHORT | _RATE
    else:
        table = _RATE | {"abs_rate_per_year": "absolute", "abs_unit": "unit", "r_squared": "R²"}
    optional = ["status", *_lone_method(rows), "climate_zone", "module_brand"]
    absolute = ("abs_unit", "abs_rate_per_year")
    if any(record["status"] != "ok" for record in rows.records()):
        table |= {"status": "status"}
    show_with_footnotes(rows.records(), _notes_on_rate, table, [*optional, absolute])


def show_cohorts(rows: Rows, style: Format) -> None:
    leading = rows.columns[: rows.columns.index("method")]
    tokens = {
        f"{name}_token" for field in leading for name in (field, field.removesuffix("_value"))
    }
    levels = [name for name in leading if name not in tokens]
    table = {name: _COHORT.get(name, name) for name in (*levels, "method", "inverters", "sites")}
    table |= {"median_pct_per_year": "median", "mean_pct_per_year": "mean", **INTERVAL}
    table |= {"weighted_pct_per_year": "weighted", "comparable": "comparable"}
    show(rows, style, table, (*_lone_method(rows), "weighted_pct_per_year", "median_pct_per_year"))


def show_factors(rows: Rows, style: Format) -> None:
    if style is Format.TABLE:
        rows = Rows.from_records(rows.columns, map(_named_level, rows.records()))
    table = {name: name for name in ("method", "factor", "level", "inverters", "sites")}
    table |= {"effect_pct_per_year": "%/year", **INTERVAL, "variance_share": "share"}
    table |= {"note": "note"} if any(record["note"] for record in rows.records()) else {}
    show(rows, style, table, (*_lone_method(rows), "inverters", "sites", "variance_share"))


def show_events(rows: Rows, style: Format) -> None:
    if style is Format.TABLE:
        rows = Rows.from_records(rows.columns, map(_size_with_unit, rows.records()))
    table = INVERTER | {"kind": "kind", "starts_on": "from", "ends_on": "to", "is_open": "open"}
    table |= {"size": "size", "lost_kwh": "lost kWh", "detail": "detail"}
    show(rows, style, table, optional=("is_open", "size"))


def _lone_method(rows: Rows) -> list[str]:
    """Return the column of methods if it may be dropped, since all rows have the same."""
    return ["method"] if len(set(rows.select("method").values)) == 1 else []


def _notes_on_rate(rate: Record) -> list[str]:
    if rate["reason"]:
        return [rate["reason"]]
    return str(rate["warnings"]).split("; ") if rate["warnings"] else []


def _named_level(effect: Record) -> Record:
    is_zone = effect["factor"] == "climate_zone"
    level = with_zone_name(effect["level"]) if is_zone else effect["level"]
    return effect | {"factor": _COHORT.get(effect["factor"], effect["factor"]), "level": level}


def _size_with_unit(event: Record) -> Record:
    size = figure(event["size"], _SIZE_DECIMALS.get(event["size_unit"], 0))
    return event | {"size": None if size is None else f"{size} {event['size_unit']}"}
