"""How `energy` and `washing` look in a terminal, with what their figures leave out."""

from collections.abc import Iterator, Sequence

from pvfleet.cli.loss_table import HOW_TO_PRICE
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.readable import figure
from pvfleet.cli.tables import INVERTER
from pvfleet.cli.terminal import wrapped
from pvfleet.messages import WORTH_SAYING_KWH, format_count
from pvfleet.model.rows import Record, Rows

_ENERGY = {
    "site": "site",
    "month": "month",
    "climate_zone": "zone",
    "energy_kwh": "produced kWh",
    "performance_ratio_pct": "PR %",
    "performance_index": "performance index",
    "energy_availability_pct": "availability %",
}
_WASHING = INVERTER | {"washing_kwh": "kWh", "washing_value": "value", "judged_on": "judged on"}
#: Chosen: dawn, dusk and short gaps leave a little of any plant's energy without irradiance.
_NEARLY_ALL_PCT = 99
_ON_GAPS = "Missing readings count neither as energy nor as an outage."


def show_energy(rows: Rows, total: Record, style: Format) -> None:
    if style is not Format.TABLE:
        show(rows, style)
        for caveat in _caveats_on_ratio(rows, total):
            say(f"note: {caveat}", color="yellow")
    elif total["energy_kwh"] is None:
        say("No energy has been computed for these sites and months.")
    else:
        table = {name: heading for name, heading in _ENERGY.items() if name in rows.columns}
        show(rows, table=table, optional=("climate_zone", "energy_availability_pct"))
        print(
            "", *map(wrapped, [_in_all(total), _ON_GAPS, *_caveats_on_ratio(rows, total)]), sep="\n"
        )


def show_washing(rows: Rows, style: Format) -> None:
    if style is not Format.TABLE:
        show(rows, style)
        return
    known = [record for record in rows.records() if record["washing_kwh"] is not None]
    dirty = [record for record in known if record["washing_kwh"] > WORTH_SAYING_KWH]
    if dirty:
        show(Rows.from_records(_WASHING, dirty), table=_WASHING, optional=("washing_value",))
        print("", *map(wrapped, _on_washing(dirty)), sep="\n")
    counts = f"Inverters that would gain: {len(dirty):,}. Clean: {len(known) - len(dirty):,}."
    print(wrapped(f"{counts} Soiling unknown: {len(rows.values) - len(known):,}."))


def _in_all(total: Record) -> str:
    first, last = (f"{total[end]:%Y-%m}" for end in ("first_month", "last_month"))
    months = first if first == last else f"{first} to {last}"
    ratio = figure(total["performance_ratio_pct"], 1)
    return f"In all, {months}: {figure(total['energy_kwh'])} kWh" + (
        "." if ratio is None else f", at a performance ratio (PR) of {ratio} %."
    )


def _caveats_on_ratio(rows: Rows, total: Record) -> Iterator[str]:
    from pvfleet.physics.limits import PLAUSIBLE_PR_PCT

    if not total["energy_kwh"]:
        return
    if total["performance_ratio_pct"] is None:
        yield "A PR needs irradiance, from a sensor or from `pvfleet weather`."
        return
    if (share_pct := 100 * total["pr_energy_kwh"] / total["energy_kwh"]) < _NEARLY_ALL_PCT:
        yield f"The PR is that of the {figure(share_pct, 1)} % of this energy that has irradiance."
    low, high = PLAUSIBLE_PR_PCT
    ratios = (record["performance_ratio_pct"] for record in rows.records())
    if any(ratio is not None and not low <= ratio <= high for ratio in ratios):
        yield (
            f"A PR outside {low:g} to {high:g} % that no outage or snow explains points to a wrong "
            "capacity or sensor. See the notes of `pvfleet rates`."
        )
    if count := total["sites_with_estimated_capacity"]:
        yield (
            f"The PR of {format_count(count, 'site')} rests on an estimated capacity. Give "
            "`dc_capacity_kw` in the sheet."
        )


def _on_washing(dirty: Sequence[Record]) -> Iterator[str]:
    yield (
        "This is what washing would recover in the 30 days after the day judged, if no rain falls. "
        "It pays within that time where it costs less than the value."
    )
    if any(record["washing_value"] is None for record in dirty):
        yield HOW_TO_PRICE
