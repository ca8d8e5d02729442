"""Draw an array's change of output against the change that its warranty allows."""

import numpy as np

from pvfleet.model.warranty import Warranty
from pvfleet.report.figures import vega
from pvfleet.report.figures.vega import Spec

_OBSERVED, _FITTED, _ALLOWED = "Monthly median", "Lasting change", "Allowed by the warranty"
_COLOR_SCALE = {
    "domain": [_OBSERVED, _FITTED, _ALLOWED],
    "range": [vega.GREY, vega.BLUE, vega.VERMILION],
}
#: The reader's font may be wider than the one that laid the figure out.
_LEGEND = {"title": None, "columnPadding": 32}
#: Chosen for legibility: the axis reaches this many points beyond the curves. Outages lie further.
_ROOM_PCT = 5.0


def allowance_panel(warranty: Warranty, *, width: int, height: int) -> Spec:
    """Draw the months, the fitted curve, the allowance, and the interval on the last day."""
    curve = warranty.curve
    assert curve is not None
    assert warranty.ci_low is not None
    months = curve.months
    allowed_pct = warranty.allowed_on(months.astype("datetime64[D]") + 15)
    lowest = min(warranty.ci_low, curve.fitted_pct.min(), allowed_pct.min()) - _ROOM_PCT
    highest = curve.fitted_pct.max() + _ROOM_PCT
    is_shown = (curve.observed_pct >= lowest) & (curve.observed_pct <= highest)
    x = vega.time_axis(months[0], months[-1] + 1)

    def encoding(field: str, name: str) -> Spec:
        color = {"datum": name, "scale": _COLOR_SCALE, "legend": _LEGEND}
        y = vega.quantity(field, "Change of output (%)", axis=vega.FIXED_WIDTH | {"tickCount": 8})
        return {"x": x, "y": y, "color": color}

    by_month = vega.dated_columns(
        months,
        observed=np.where(is_shown, curve.observed_pct, np.nan),
        fitted=curve.fitted_pct,
        allowed=allowed_pct,
    )
    dots = {"type": "circle", "size": 22, "opacity": 1}
    dashed = {"type": "line", "strokeDash": [6, 3]}
    by_month["layer"] = [
        {"mark": dots, "encoding": encoding("observed", _OBSERVED)},
        {"mark": dashed, "encoding": encoding("allowed", _ALLOWED)},
        {"mark": {"type": "line", "strokeWidth": 2.5}, "encoding": encoding("fitted", _FITTED)},
    ]
    end = vega.milliseconds(np.datetime64(warranty.measured_to))
    bar = vega.rows([{"date": end, "low": warranty.ci_low, "high": warranty.ci_high}]) | {
        "mark": {"type": "rule", "strokeWidth": 5, "opacity": 0.6},
        "encoding": encoding("low", _FITTED) | {"y2": {"field": "high"}},
    }
    return {"width": width, "height": height, "layer": [vega.zero_line("y"), by_month, bar]}
