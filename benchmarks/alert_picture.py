"""Draw a replayed alert beside the readings that it rests on."""

import textwrap
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import vl_convert

from benchmarks.real_records import RealSite
from benchmarks.replay import ReplayedAlert, analyses_on
from pvfleet.model.channels import Channel
from pvfleet.model.readings import Readings

Chart = dict[str, Any]
Curves = Mapping[str, "pd.Series[float]"]

#: The days shown before and after the opening night: of daily energy, and of 15-minute readings.
_DAILY_SPAN, _CLOSE_SPAN = (90, 45), (8, 4)
_HIGHEST_INDEX = 1.2
_WEATHER_PANELS = {
    "W/m²": (Channel.POA, Channel.GHI),
    "°C": (Channel.MODULE_TEMP, Channel.AMBIENT_TEMP),
}


def alert_picture(alert: ReplayedAlert, site: RealSite, last_night: date) -> bytes:
    """Return a PNG of daily energy against expected, and of the readings around the opening."""
    row = [record.key for record in site.records].index(alert.inverter)
    record = site.records[row]
    daily: dict[str, pd.Series[float]] = {}
    for name, night in (("expected, in hindsight", last_night), ("expected, then", alert.opened)):
        if account := analyses_on(night, site.weather, site.records)[row].account:
            noons = pd.DatetimeIndex(account.day) + pd.Timedelta(hours=12)
            daily.setdefault("energy", pd.Series(account.energy_kwh, noons))
            daily[name] = pd.Series(account.expected_kwh, noons)

    # Capped, so that one dark day's ratio does not flatten the rest.
    index = {
        name: (daily["energy"] / kwh).clip(upper=_HIGHEST_INDEX)
        for name, kwh in daily.items()
        if name != "energy"
    }

    def local(readings: Readings, channel: Channel) -> "pd.Series[float]":
        starts = pd.DatetimeIndex(readings.slot_starts().ravel(), tz="UTC")
        series = pd.Series(readings.channels[channel].ravel(), starts).asfreq("15min")
        return series.tz_convert(record.system.timezone).tz_localize(None)

    power = {each.key: local(each.readings, Channel.AC_POWER) for each in site.records}
    panels = [
        _panel("kWh a day", daily, alert, _DAILY_SPAN),
        _panel("energy over expected", index, alert, _DAILY_SPAN),
        _panel("kW", power, alert, _CLOSE_SPAN),
    ]
    weather = record.readings.combine_first(site.weather)
    for unit, channels in _WEATHER_PANELS.items():
        if curves := {c.value: local(weather, c) for c in channels if c in weather.channels}:
            panels.append(_panel(unit, curves, alert, _CLOSE_SPAN))
    chart = {
        "title": {"text": site.name, "subtitle": textwrap.wrap(str(alert), 180), "anchor": "start"},
        "vconcat": panels,
        "resolve": {"scale": {"color": "independent"}},
    }
    return vl_convert.vegalite_to_png(chart)


def _panel(unit: str, curves: Curves, alert: ReplayedAlert, span: tuple[int, int]) -> Chart:
    """Draw the curves around the opening night, with a rule at each of the alert's dates."""
    opened = pd.Timestamp(alert.opened) + timedelta(1)
    first, last = opened - timedelta(span[0]), opened + timedelta(span[1])
    points = [
        {"time": _as_utc(time), "curve": name, "value": value if np.isfinite(value) else None}
        for name, curve in curves.items()
        for time, value in zip(curve.index, curve.tolist(), strict=True)
        if first <= time <= last
    ]
    moments = {"since": pd.Timestamp(alert.fault.since), "opened": opened}
    if alert.closed:
        moments["closed"] = pd.Timestamp(alert.closed) + timedelta(1)
    rules = [
        {"time": _as_utc(time), "label": label, "y": 8 + 12 * line}
        for line, (label, time) in enumerate(moments.items())
        if first <= time <= last
    ]
    scale = {"type": "utc", "domain": [_as_utc(first), _as_utc(last)]}
    x = {"field": "time", "type": "temporal", "title": None, "scale": scale}
    line = {
        "data": {"values": points},
        "mark": {"type": "line", "strokeWidth": 1.2},
        "encoding": {
            "y": {"field": "value", "type": "quantitative", "title": unit},
            "color": {"field": "curve", "title": None},
        },
    }
    label = {
        "mark": {"type": "text", "align": "left", "dx": 3},
        "encoding": {
            "text": {"field": "label"},
            "y": {"field": "y", "type": "quantitative", "scale": None},
        },
    }
    dates = {"data": {"values": rules}, "layer": [{"mark": "rule"}, label]}
    return {"width": 1000, "height": 170, "encoding": {"x": x}, "layer": [line, dates]}


def _as_utc(local_time: pd.Timestamp) -> str:
    """Label local time as UTC, so that the renderer's own time zone does not move it."""
    return f"{local_time.isoformat()}Z"
