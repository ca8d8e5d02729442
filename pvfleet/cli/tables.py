"""How results look in a terminal: the columns that matter most, under short headings."""

from pvfleet.cli.output import Format, figure, show
from pvfleet.cli.terminal import printable
from pvfleet.model.rows import Rows

_INTERVAL = {"ci_low": "95% low", "ci_high": "95% high"}
_RATE = {"method": "method", "rate_pct_per_year": "%/year", **_INTERVAL}
_INVERTER = {"site": "site", "inverter": "inverter"}


def show_rates(rows: Rows, style: Format) -> None:
    """Print a fleet's rates, or those from the one file given to `estimate`."""
    if style is not Format.TABLE:
        show(rows, style)
        return
    if "inverter" in rows.columns:
        table = _INVERTER | {"module_brand": "brand", "climate_zone": "zone"} | _RATE
    else:
        table = _RATE | {"abs_rate_per_year": "absolute", "abs_unit": "unit", "r_squared": "R²"}
    # Reasons and warnings are long and repeat, so they become numbered footnotes.
    numbers: dict[str, int] = {}
    records = []
    for record in rows.records():
        warnings = record["warnings"].split("; ") if record["warnings"] else []
        notes = [record["reason"]] if record["reason"] else warnings
        marks = [str(numbers.setdefault(note, len(numbers) + 1)) for note in notes]
        records.append(record | {"notes": " ".join(f"[{mark}]" for mark in marks)})
    table |= {"status": "status", "notes": "notes"}
    optional = ("status", "climate_zone", "module_brand", "abs_unit", "abs_rate_per_year")
    show(Rows.from_records(table, records), table=table, optional=optional)
    if numbers:
        print()
    for note, number in numbers.items():
        print(printable(f"[{number}] {note}"))


def show_cohorts(rows: Rows, style: Format) -> None:
    leading = rows.columns[: rows.columns.index("method")]
    tokens = {
        f"{name}_token" for field in leading for name in (field, field.removesuffix("_value"))
    }
    levels = [name for name in leading if name not in tokens]
    table = {name: name for name in (*levels, "method", "inverters", "sites")}
    table |= {"median_pct_per_year": "median", "mean_pct_per_year": "mean", **_INTERVAL}
    table |= {"weighted_pct_per_year": "weighted", "comparable": "comparable"}
    show(rows, style, table, optional=("median_pct_per_year", "weighted_pct_per_year"))


def show_factors(rows: Rows, style: Format) -> None:
    table = {name: name for name in ("method", "factor", "level", "inverters", "sites")}
    table |= {"effect_pct_per_year": "%/year", **_INTERVAL, "variance_share": "share"}
    show(rows, style, table | {"note": "note"}, optional=("inverters", "sites", "variance_share"))


def show_events(rows: Rows, style: Format) -> None:
    if style is Format.TABLE:
        rounded = (record | {"lost_kwh": figure(record["lost_kwh"])} for record in rows.records())
        rows = Rows.from_records(rows.columns, rounded)
    table = _INVERTER | {"kind": "kind", "starts_on": "from", "ends_on": "to", "is_open": "open"}
    table |= {"size": "size", "size_unit": "unit", "lost_kwh": "lost kWh", "detail": "detail"}
    show(rows, style, table, optional=("detail", "is_open", "size_unit", "size"))
