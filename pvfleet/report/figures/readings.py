"""Draw the stored readings, before any quality mask, as a heat map and a pairs plot."""

import base64
import io
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from pvfleet.analysis.numerics.local_calendar import Calendar, Mask, first_and_last
from pvfleet.analysis.quality import masks
from pvfleet.model.channels import Channel
from pvfleet.model.readings import SLOT_SECONDS, DayGrid, Readings
from pvfleet.physics.limits import LIT_W_M2
from pvfleet.physics.signals import robust_peak
from pvfleet.report.figures import marks, vega
from pvfleet.report.figures.vega import Figure, Spec
from pvfleet.report.formatting import signed

#: The viridis colour map, whose lightness rises steadily, so that it also reads in greyscale.
_RAMP = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
#: Chosen because more shades look the same and only make the image larger.
_SHADES = 32
_TITLES = {
    Channel.AC_POWER: "Power (kW)",
    Channel.POA: "POA (W/m²)",
    Channel.GHI: "GHI (W/m²)",
    Channel.AMBIENT_TEMP: "Air (°C)",
    Channel.MODULE_TEMP: "Module (°C)",
    Channel.WIND_SPEED: "Wind (m/s)",
}
#: The pairs plot takes one channel of each group.
_GROUPS = (
    (Channel.POA, Channel.GHI),
    (Channel.AMBIENT_TEMP, Channel.MODULE_TEMP),
    (Channel.WIND_SPEED,),
)
_FEW_TICKS: Spec = {"tickCount": 3, "grid": False, "labelFlush": True, "labelOverlap": True}
# Chosen: enough readings for a meaningful correlation, and few enough dots for a small page.
_MIN_READINGS = 30
_MAX_DOTS = 500

_Values = NDArray[np.float32]


def heat_map(readings: Readings, timezone: str) -> Figure | None:
    """Draw power by local day and time of day, or return None if there is no power reading."""
    stored_kw = readings.channels.get(Channel.AC_POWER)
    span = None if stored_kw is None else first_and_last(readings.days, stored_kw)
    if stored_kw is None or span is None:
        return None
    calendar = Calendar.spanning(*span, timezone)
    power_kw = calendar.localize(readings.days, stored_kw)
    top_kw = _peak_kw(power_kw)
    ramp = {"domain": [0, top_kw], "range": list(_RAMP), "interpolate": "rgb"}
    legend = {"direction": "horizontal", "gradientLength": 170, "gradientThickness": 10}
    legend |= {"titleOrient": "left", "format": ",.3~r"}
    hours = {"values": [0, 6, 12, 18, 24], "labelExpr": "datum.value + ':00'", "grid": False}
    x = vega.time_axis(calendar.first_month, calendar.last_month)
    x["axis"] |= {"grid": False, "tickColor": marks.GREY}
    start, end = x["scale"]["domainMin"], x["scale"]["domainMax"]
    cover = {"date": start, "until": end, "from": 0, "to": 24, "kw": 0}
    y_axis = vega.FIXED_WIDTH | hours
    y = vega.quantity("from", "Time of day", scale={"domain": [0, 24]}, axis=y_axis)
    frame = {"x": x, "x2": {"field": "until"}, "y": y, "y2": {"field": "to"}}
    key = vega.quantity("kw", "Power (kW)", scale=ramp, legend=legend)
    image = {"type": "image", "aspect": False, "aria": False, "url": _png_url(power_kw, top_kw)}
    layers = [
        # An image mark has no legend, so an invisible rectangle provides it.
        {"mark": {"type": "rect", "fillOpacity": 0}, "encoding": frame | {"color": key}},
        {"mark": image, "encoding": frame},
    ]
    hour, minute = divmod(abs(calendar.utc_offset_slots) * SLOT_SECONDS // 60, 60)
    offset = f"UTC{'−' if calendar.utc_offset_slots < 0 else '+'}{hour:02}:{minute:02}"
    caption = (
        f"Every reading, in standard time ({offset}). White is no data. Outages show as dark "
        "stripes, and a wrong clock as a jump of the bright band."
    )
    panel = vega.rows([cover]) | {"height": 220, "layer": layers}
    return Figure("Power by day and time of day", caption, [panel])


def pairs_plot(readings: Readings, site_weather: Readings) -> Figure | None:
    """Plot daylight power and weather against one another, or return None without weather."""
    values = _daylight_values(readings, site_weather)
    if len(values) < 2:
        return None
    count = len(values[Channel.AC_POWER])
    # Drawn at random, since every nth reading could fall on one time of day.
    chosen = np.random.default_rng(0).choice(count, min(count, _MAX_DOTS), replace=False)
    sample = {channel.value: each[chosen] for channel, each in values.items()}
    cells = [_cell(values, row, column) for row in values for column in values]
    panel = vega.columns(**sample) | {"concat": cells, "columns": len(values), "spacing": 14}
    caption = (
        f"The correlations and histograms are of all {count:,} daylight readings, less "
        f"impossible values. The dots are {len(chosen):,} of them."
    )
    return Figure("Power and weather", caption, [panel | {"bounds": "flush"}])


def _peak_kw(power_kw: DayGrid) -> float:
    """Take the peak among the days' own peaks, so that one spike does not darken the rest."""
    return robust_peak(np.fmax.reduce(power_kw, axis=1), quantile=0.98, sample=None) or 1.0


def _png_url(power_kw: DayGrid, top_kw: float) -> str:
    """Encode one pixel per reading, with 00:00 at the bottom. Missing values are transparent."""
    shades = np.clip(power_kw * ((_SHADES - 1) / top_kw), 0, _SHADES - 1) + 1.5
    pixels = np.fmax(shades, 0).astype(np.uint8).T[::-1]
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMP])
    places = np.linspace(0, len(stops) - 1, _SHADES)
    palette = np.array([np.interp(places, np.arange(len(stops)), part) for part in stops.T]).T
    image = Image.fromarray(pixels)
    image.putpalette(bytes(3) + palette.round().astype(np.uint8).tobytes())
    file = io.BytesIO()
    image.save(file, "PNG", transparency=0, compress_level=3)
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def _daylight_values(readings: Readings, site_weather: Readings) -> dict[Channel, _Values]:
    """Parallel arrays, led by power. They have NaN where weather is missing."""
    grids = readings.combine_first(site_weather.reindex(readings.days)).channels
    if (power_kw := grids.get(Channel.AC_POWER)) is None:
        return {}
    # The capacity may be unknown or wrong, and twice the peak is safely above it.
    present = ~np.isnan(power_kw) & ~masks.impossible_power(power_kw, 2 * _peak_kw(power_kw))
    chosen = {Channel.AC_POWER: power_kw}
    daylight = present & (power_kw > 0)
    for group in _GROUPS:
        known = {c: _possible(c, grids[c]) & present for c in group if c in grids}
        counts = {channel: np.count_nonzero(mask) for channel, mask in known.items()}
        enough = max(max(counts.values(), default=0) / 2, _MIN_READINGS)
        if channel := next((c for c in counts if counts[c] >= enough), None):
            chosen[channel] = np.where(known[channel], grids[channel], np.float32(np.nan))
            if channel in _GROUPS[0]:
                daylight = chosen[channel] >= LIT_W_M2
    values = {channel: grid[daylight] for channel, grid in chosen.items()}
    return {c: each for c, each in values.items() if np.isfinite(each).sum() >= _MIN_READINGS}


def _possible(channel: Channel, grid: DayGrid) -> Mask:
    return ~(masks.impossible_weather(channel, grid) | np.isnan(grid))


def _cell(values: Mapping[Channel, _Values], row: Channel, column: Channel) -> Spec:
    """Draw a scatter plot below the diagonal, a histogram on it, and a correlation above it."""
    order = list(values)
    frame = {"view": {"stroke": marks.MIST}}
    if order.index(row) < order.index(column):
        text = f"r = {signed(_correlation(values[row], values[column]))}"
        mark = {"type": "text", "text": text, "fontSize": 12, "color": marks.INK}
        return vega.rows([{}]) | frame | {"mark": mark}
    x = _position(column, values[column], _FEW_TICKS if row is order[-1] else None)
    if row is not column:
        y_axis = _FEW_TICKS | vega.FIXED_WIDTH if column is order[0] else None
        y = _position(row, values[row], y_axis)
        mark = {"type": "circle", "size": 7, "opacity": 0.45, "color": marks.SLATE}
        return frame | {"mark": mark, "encoding": {"x": x, "y": y}}
    counts, edges = np.histogram(values[row], 20, x["scale"]["domain"])
    named = {"title": _TITLES[row], "labels": False, "ticks": False, "grid": False}
    y = vega.quantity("count", axis=named | vega.FIXED_WIDTH if row is order[0] else None)
    bins = vega.columns(start=edges[:-1], end=edges[1:], count=counts)
    encoding = {"x": x | {"field": "start"}, "x2": {"field": "end"}, "y": y, "y2": {"datum": 0}}
    return bins | frame | {"mark": {"type": "rect", "color": marks.GREY}, "encoding": encoding}


def _position(channel: Channel, values: _Values, axis: Spec | None) -> Spec:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    domain = [low, high] if high > low else [low - 1, high + 1]
    scale = {"domain": domain, "nice": False, "zero": False}
    return vega.quantity(channel.value, _TITLES[channel], scale=scale, axis=axis)


def _correlation(first: _Values, second: _Values) -> float | None:
    both = ~(np.isnan(first) | np.isnan(second))
    first, second = first[both], second[both]
    if len(first) < _MIN_READINGS or np.ptp(first) == 0 or np.ptp(second) == 0:
        return None
    return float(np.corrcoef(first, second)[0, 1])
