"""How losses look in a terminal: rounded figures, and under them what they add up to and omit."""

from collections.abc import Iterator

from pvfleet.cli.output import Format, say, show
from pvfleet.cli.readable import figure
from pvfleet.cli.terminal import wrapped
from pvfleet.messages import WORTH_SAYING_KWH
from pvfleet.model.rows import Record, Rows

_HEADINGS = {
    "cause": "cause",
    "site": "site",
    "inverter": "inverter",
    "month": "month",
    "energy_kwh": "produced kWh",
    "lost_kwh": "lost kWh",
    "lost_pct": "% of reference",
    "lost_value": "value",
    "washing_kwh": "washing kWh",
    "main_cause": "mostly",
}
HOW_TO_PRICE = "To see money too, run `pvfleet config price_per_kwh PRICE`."


def show_losses(rows: Rows, total: Record, style: Format) -> None:
    if style is not Format.TABLE:
        show(rows, style)
        for omission in _omissions(total):
            say(f"note: {omission}", color="yellow")
        return
    left_out = {name for name in ("lost_value", "washing_kwh") if total[name] is None}
    if "cause" in rows.columns:
        left_out |= {"energy_kwh", "washing_kwh"}
    table = {n: text for n, text in _HEADINGS.items() if n in rows.columns and n not in left_out}
    if rows.values:
        show(rows, table=table, optional=("washing_kwh", "energy_kwh", "main_cause"))
        print()
    print(*map(wrapped, [*_summary(total), *_omissions(total)]), sep="\n")


def _summary(total: Record) -> Iterator[str]:
    if total["energy_kwh"] is None:
        yield "No energy has been computed for these inverters and days."
    elif total["lost_pct"] is not None:
        share = figure(total["lost_pct"], 2)
        yield (
            f"Lost {figure(total['lost_kwh'])} kWh{_worth(total['lost_value'])}: {share} % of a "
            f"reference of {figure(total['reference_kwh'])} kWh."
        )
        if total["lost_value"] is None:
            yield HOW_TO_PRICE
    if days := total["washing_judged_on"]:
        ended = f"on {days[0]}" if len(days) == 1 else f"between {days[0]} and {days[-1]}"
        yield (
            f"Washing now would recover {figure(total['washing_kwh'])} kWh"
            f"{_worth(total['washing_value'])} in 30 days without rain, judging by readings that "
            f"end {ended}."
        )


def _omissions(total: Record) -> Iterator[str]:
    if (unaccounted_kwh := total["unaccounted_energy_kwh"] or 0) >= WORTH_SAYING_KWH:
        yield (
            f"{figure(unaccounted_kwh)} of the {figure(total['energy_kwh'])} kWh produced have no "
            "reference. The losses of those days are unknown, and are not counted here."
        )
    if total["lost_value"] is not None and abs(total["unpriced_lost_kwh"]) >= WORTH_SAYING_KWH:
        yield (
            f"The values leave out {figure(total['unpriced_lost_kwh'])} kWh lost by inverters with "
            "no price. Give those a `price_per_kwh` in the sheet, or with `pvfleet config`."
        )


def _worth(value: float | None) -> str:
    return "" if value is None else f" (worth {figure(value, 2)})"
