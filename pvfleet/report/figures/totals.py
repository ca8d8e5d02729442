"""Draw the stored daily and monthly energy totals."""

from pvfleet.model.energy_totals import EnergyTotals, days_in
from pvfleet.report.figures import vega
from pvfleet.report.figures.vega import Figure


def totals_figure(totals: EnergyTotals) -> Figure | None:
    """Draw a dot for each total, in kWh a day, or return None if there are none."""
    if not totals:
        return None
    months = [*totals.days.astype("datetime64[M]"), *totals.months]
    encoding = {
        "x": vega.time_axis(min(months), max(months)),
        "y": vega.quantity("kwh", "Energy (kWh a day)", axis=vega.FIXED_WIDTH),
    }
    kinds = [
        (totals.days, totals.daily_kwh, vega.BLUE, 8, "Blue dots are daily totals."),
        (totals.months, totals.monthly_kwh, vega.ORANGE, 50, "Orange dots are monthly totals."),
    ]
    layers, captions = [], []
    for periods, energy_kwh, color, size, caption in kinds:
        if len(periods):
            mark = {"type": "circle", "color": color, "size": size, "aria": False}
            dots = vega.dated_columns(periods, kwh=energy_kwh / days_in(periods))
            layers.append(dots | {"mark": mark, "encoding": encoding})
            captions.append(caption)
    captions.append("Where finer data covers the same time, the analysis uses that.")
    return Figure(
        "Energy totals, as loaded", " ".join(captions), [{"height": 200, "layer": layers}]
    )
