"""Draw an array's change of output against the change that its warranty allows."""

import numpy as np

from pvfleet.model.warranty import Warranty
from pvfleet.report.figures import marks, vega
from pvfleet.report.figures.vega import Spec

_OBSERVED, _FITTED, _ALLOWED = "Observed", "Fitted", "Allowed"
_COLOURS = {_OBSERVED: marks.GREY, _FITTED: marks.BLUE, _ALLOWED: marks.INK}
#: The padding allows for a reader's font that is wider than the one that laid the figure out.
_SERIES = vega.legend(_COLOURS, columnPadding=16)
#: Chosen for legibility: the axis reaches this many points beyond the curves. Outages lie further.
_ROOM_PCT = 5.0
CAPTION = (
    "Change since the first reading, corrected for weather, season, the sensor and recorded work. "
    "A grey dot is a month's median, and the blue point the last day with its 95 % interval. "
    "Months far off the curve, as in an outage, are not drawn."
)


def allowance_panel(warranty: Warranty, *, height: int) -> Spec:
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
        y = vega.quantity(field, "Change of output (%)", axis=vega.FIXED_WIDTH | {"tickCount": 8})
        return {"x": x, "y": y, "color": _SERIES[name]}

    by_month = vega.dated_columns(
        months,
        observed=np.where(is_shown, curve.observed_pct, np.nan),
        fitted=curve.fitted_pct,
        allowed=allowed_pct,
    )
    dots = {"type": "circle", "size": 22, "opacity": 1}
    by_month["layer"] = [
        {"mark": dots, "encoding": encoding("observed", _OBSERVED)},
        {"mark": {"type": "line", **marks.YARDSTICK}, "encoding": encoding("allowed", _ALLOWED)},
        {"mark": {"type": "line", **marks.FITTED}, "encoding": encoding("fitted", _FITTED)},
    ]
    end = vega.milliseconds(np.datetime64(warranty.measured_to))
    last = {"date": end, "low": warranty.ci_low, "high": warranty.ci_high}
    estimate = vega.rows([last | {"change": warranty.change_pct}])
    estimate["layer"] = [
        {"mark": marks.INTERVAL, "encoding": encoding("low", _FITTED) | {"y2": {"field": "high"}}},
        {"mark": marks.ESTIMATE | {"filled": True}, "encoding": encoding("change", _FITTED)},
    ]
    return {"height": height, "layer": [vega.zero_line("y"), by_month, estimate]}
