"""Vega-Lite parts that all figures share: the theme, data and axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvfleet.model.results import Floats
from pvfleet.report.figures.marks import GREY, INK, MIST, SLATE

#: Part of a Vega-Lite specification.
Spec = dict[str, Any]

RATE_TITLE = "Rate (%/year)"
_TITLE: Spec = {"titleColor": SLATE, "titleFontSize": 12, "titleFontWeight": "normal"}
THEME: Spec = {
    "font": "Helvetica Neue, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "view": {"stroke": None},
    "axis": {
        "domain": False,
        "tickColor": MIST,
        "gridColor": MIST,
        "labelColor": SLATE,
        "labelFontSize": 11,
        "labelSeparation": 6,
        **_TITLE,
        "titlePadding": 6,
    },
    "legend": {"orient": "top", "offset": 8, "labelColor": SLATE, "labelFontSize": 12, **_TITLE},
    "title": {"anchor": "start", "color": INK, "fontSize": 15, "subtitleColor": SLATE},
}
#: One width for every vertical axis, so that stacked panels line up.
FIXED_WIDTH: Spec = {"minExtent": 46, "maxExtent": 46}
_MS_PER_DAY = 86_400_000


@dataclass(frozen=True)
class Figure:
    """A title and caption over stacked panels. The page or file sets the panels' width."""

    title: str
    caption: str
    panels: Sequence[Spec]


def columns(**values: ArrayLike) -> Spec:
    """Embed parallel arrays as a panel's data, in a third of the bytes that rows would take."""
    return {
        "data": {"values": [{name: _rounded(column) for name, column in values.items()}]},
        "transform": [{"flatten": list(values)}],
    }


def dated_columns(periods: NDArray[np.datetime64], **values: Floats) -> Spec:
    """Embed arrays as `columns` does, with a field `date` at the middle of each month or day."""
    start, end = (edge.astype("datetime64[D]").astype(np.int64) for edge in (periods, periods + 1))
    spec = columns(day=(start + end) // 2, **values)
    spec["transform"].append({"calculate": f"datum.day * {_MS_PER_DAY}", "as": "date"})
    return spec


def rows(values: Sequence[Spec]) -> Spec:
    return {"data": {"values": list(values)}}


def with_data(layers: Sequence[Spec]) -> list[Spec]:
    """Drop the layers that have no rows, since Vega warns about them."""
    return [layer for layer in layers if layer["data"]["values"]]


def quantity(field: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **more}


def time_axis(first: np.datetime64, last: np.datetime64, *, labelled: bool = True) -> Spec:
    """Encode the field `date`, from the start of period `first` to the end of period `last`."""
    start, end = milliseconds(first), milliseconds(last + 1)
    years = (end - start) / _MS_PER_DAY / 365
    axis: Spec = {"title": "Date" if labelled else None, "labels": labelled, "labelFlush": True}
    if years > 2:
        axis |= {"tickCount": "year", "format": "%Y"}
    else:
        axis |= {"tickCount": 6, "format": "%b %Y" if years > 0.5 else "%-d %b %Y"}
    # Dates are local already. UTC keeps a reader's own time zone from moving them.
    scale = {"type": "utc", "domainMin": start, "domainMax": end}
    return {"field": "date", "type": "temporal", "scale": scale, "axis": axis}


def milliseconds(instant: np.datetime64) -> int:
    return int(instant.astype("datetime64[ms]").astype(np.int64))


def legend(colours: Mapping[str, str], **style: Any) -> dict[str, Spec]:
    """Return a colour encoding for each named series. Layers that use them share one legend."""
    scale = {"domain": list(colours), "range": list(colours.values())}
    shown = {"title": None, **style}
    return {name: {"datum": name, "scale": scale, "legend": shown} for name in colours}


def zero_line(channel: str) -> Spec:
    return rows([{"zero": 0}]) | {
        "mark": {"type": "rule", "color": GREY},
        "encoding": {channel: {"field": "zero", "type": "quantitative"}},
    }


def _rounded(column: ArrayLike) -> list[float | None]:
    """Round to five significant digits of the largest value, which is finer than any screen."""
    values = np.asarray(column)
    if values.dtype.kind != "f":
        return list(values.tolist())
    known = np.isfinite(values)
    largest = max(float(np.abs(values[known]).max(initial=0)), 0.1)
    rounded = values.astype(np.float64).round(4 - int(np.floor(np.log10(largest))))
    return list(np.where(known, rounded.astype(object), np.array(None)))
