"""Draw how an inverter's rate and its interval have moved as the record has grown."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from pvfleet.model.results import Rate
from pvfleet.report.figures import marks, vega
from pvfleet.report.figures.vega import Figure
from pvfleet.report.formatting import day, rate_with_interval

#: With more months than this, full-sized points would overlap.
_MANY_MONTHS = 24


def settling_figure(history: Mapping[date, Rate]) -> Figure | None:
    """Draw each month's rate, or return None until there are two to compare."""
    if len(history) < 2:
        return None
    values = [
        {
            "date": vega.milliseconds(np.datetime64(when)),
            "rate": rate.rate_pct_per_year,
            "low": rate.ci_low,
            "high": rate.ci_high,
            "tooltip": f"{day(when)}: {rate_with_interval(rate)}",
        }
        for when, rate in history.items()
    ]
    shared = {
        "x": vega.time_axis(np.datetime64(min(history), "M"), np.datetime64(max(history), "M")),
        "color": {"value": marks.BLUE},
        "tooltip": {"field": "tooltip"},
    }
    axis = vega.FIXED_WIDTH | {"tickCount": 5}
    low, rate = (vega.quantity(name, vega.RATE_TITLE, axis=axis) for name in ("low", "rate"))
    point = marks.ESTIMATE | {"filled": True} | ({"size": 20} if len(values) > _MANY_MONTHS else {})
    estimates = vega.rows(values)
    estimates["layer"] = [
        {"mark": marks.INTERVAL, "encoding": shared | {"y": low, "y2": {"field": "high"}}},
        {"mark": point, "encoding": shared | {"y": rate}},
    ]
    caption = "The rate and its 95 % interval, as last computed in each month."
    panel = {"height": 160, "layer": [vega.zero_line("y"), estimates]}
    return Figure("How the rate has settled", caption, [panel])
