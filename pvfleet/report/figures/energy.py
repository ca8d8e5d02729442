"""Draw energy against expected energy: by month, by day, and by inverter and day."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

import numpy as np

from pvfleet.model.energy_sums import EnergySums, percent
from pvfleet.report.figures import marks, vega
from pvfleet.report.figures.vega import Figure, Spec
from pvfleet.report.formatting import day, energy_unit, large_energy, month

#: Days or months, as NumPy names them.
_Unit = Literal["D", "M"]

_PRODUCED, _UNACCOUNTED, _EXPECTED = "Produced", "No reference", "Expected"
_COLOURS = {_PRODUCED: marks.BLUE, _UNACCOUNTED: marks.PALE_BLUE, _EXPECTED: marks.INK}
#: Chosen for legibility. The site's table lists them all.
_MAX_INVERTERS = 40
_ROW_HEIGHT = 24
#: Chosen so that a day's usual scatter stays pale, and a lost string does not.
_INDEX_SCALE = {
    "domain": [0, 75, 95, 100],
    "range": [marks.INK, marks.SLATE, marks.PALE_GREY, marks.PALE_GREY],
    "clamp": True,
    "interpolate": "rgb",
}


def monthly_figure(months: Mapping[date, EnergySums]) -> Figure | None:
    return _bars("Energy by month", months, "M")


def daily_figure(days: Mapping[date, EnergySums]) -> Figure | None:
    return _bars("Energy by day", days, "D")


def index_figure(inverters: Sequence[tuple[str, Mapping[date, EnergySums]]]) -> Figure | None:
    """Draw each named inverter's performance index by day, or return None if none has one."""
    index_pct = [_index_pct(days) for _, days in inverters]
    if all(each is None for each in index_pct):
        return None
    lowest = np.argsort(np.array(index_pct, float), kind="stable")[:_MAX_INVERTERS]
    shown = [inverters[n] for n in sorted(lowest)]
    caption = (
        "Energy as a share of what was expected. A dark row is one inverter's fault, and a dark "
        "column the whole site's. A white day has no readings or no reference."
    )
    if len(inverters) > len(shown):
        caption += f" The {len(shown)} lowest of {len(inverters):,} inverters are drawn."
    # The number keeps equal names apart. The axis's `labelExpr` removes it.
    names = [f"{n}\n{' '.join(name.split())}" for n, (name, _) in enumerate(shown)]
    cells = [
        _span(when, "D") | {"name": name, "index": round(index), "when": day(when)}
        for name, (_, days) in zip(names, shown, strict=True)
        for when, sums in days.items()
        if (index := sums.performance_index_pct) is not None
    ]
    dates = [when for _, days in shown for when in days]
    axis: Spec = {"title": None, "ticks": False, "labelExpr": r"split(datum.value, '\n')[1]"}
    axis |= {"labelLimit": {"expr": "windowSize()[0] < 600 ? 80 : 180"}, "labelColor": marks.INK}
    legend = {"direction": "horizontal", "gradientLength": 150, "gradientThickness": 10}
    legend |= {"titleOrient": "left", "values": [0, 50, 100]}
    index = vega.quantity("index", "Index (%)")
    panel = vega.rows(cells) | {
        "height": _ROW_HEIGHT * len(names),
        "mark": {"type": "rect", "stroke": "white", "strokeWidth": 0.5, "aria": False},
        "encoding": {
            "x": _time_axis(dates, "D"),
            "x2": {"field": "until"},
            "y": {"field": "name", "type": "nominal", "axis": axis, "scale": {"domain": names}},
            "color": index | {"scale": _INDEX_SCALE, "legend": legend},
            "tooltip": [{"field": "when", "title": "Day"}, index],
        },
    }
    return Figure("Performance index by day", caption, [panel])


def _bars(title: str, periods: Mapping[date, EnergySums], unit: _Unit) -> Figure | None:
    """Draw a bar for each day ("D") or month ("M"), under a line at its expected energy."""
    known = {when: sums for when, sums in periods.items() if sums.energy_kwh is not None}
    if not known:
        return None
    size, energy_name = energy_unit(max(sums.energy_kwh or 0 for sums in known.values()))
    label = month if unit == "M" else day
    values: list[Spec] = [
        _span(when, unit, margin=0.1)
        | {
            "accounted": _scaled(sums.accounted_energy_kwh or 0, size),
            "energy": _scaled(sums.energy_kwh, size),
            "expected": _scaled(sums.expected_kwh, size),
            "tooltip": f"{label(when)}: {large_energy(sums.energy_kwh)}. "
            f"Expected: {large_energy(sums.expected_kwh)}.",
        }
        for when, sums in known.items()
    ]
    accounted = [row for row in values if row["expected"] is not None]
    parts = {
        _PRODUCED: accounted,
        _UNACCOUNTED: [row for row in values if row["energy"] > row["accounted"]],
        _EXPECTED: accounted,
    }
    series = vega.legend({name: _COLOURS[name] for name in parts if parts[name]}, labelFontSize=11)

    def layer(name: str, mark: Spec, y: str, **more: Spec) -> Spec:
        axis = vega.FIXED_WIDTH | {"tickCount": 5, "format": ",~r"}
        encoding = {
            "x": _time_axis(list(known), unit),
            "x2": {"field": "until"},
            "y": vega.quantity(y, f"Energy ({energy_name})", axis=axis),
            "color": series.get(name),
            "tooltip": {"field": "tooltip"},
        }
        return vega.rows(parts[name]) | {"mark": mark, "encoding": encoding | more}

    layers = vega.with_data(
        [
            layer(_PRODUCED, {"type": "rect"}, "accounted", y2={"datum": 0}),
            layer(_UNACCOUNTED, {"type": "rect"}, "energy", y2={"field": "accounted"}),
            layer(_EXPECTED, {"type": "rule", **marks.YARDSTICK}, "expected"),
        ]
    )
    caption = "Expected is what a sound array of this age gives. Missing readings are in neither."
    return (
        Figure(title, caption, [{"height": 250 if unit == "M" else 180, "layer": layers}])
        if layers
        else None
    )


def _time_axis(dates: Sequence[date], unit: _Unit) -> Spec:
    x = vega.time_axis(np.datetime64(min(dates), unit), np.datetime64(max(dates), unit))
    x["axis"] |= {"title": None, "grid": False, "labelFlush": False, "format": "%-d %b"}
    if unit == "M":
        middles = [vega.milliseconds(np.datetime64(when.replace(day=16))) for when in dates]
        x["axis"] |= {"values": middles, "format": "%b", "ticks": False, "labelPadding": 6}
        del x["axis"]["tickCount"]
    return x


def _span(when: date, unit: _Unit, margin: float = 0) -> Spec:
    """Give a day's or month's two ends on the time axis, each moved in by a share of its length."""
    start, end = (vega.milliseconds(np.datetime64(when, unit) + n) for n in (0, 1))
    inset = round(margin * (end - start))
    return {"date": start + inset, "until": end - inset}


def _scaled(kwh: float | None, unit_kwh: float) -> float | None:
    return None if kwh is None else round(kwh / unit_kwh, 3)


def _index_pct(days: Mapping[date, EnergySums]) -> float | None:
    energy_kwh = sum(sums.accounted_energy_kwh or 0 for sums in days.values())
    return percent(energy_kwh, sum(sums.expected_kwh or 0 for sums in days.values()))
