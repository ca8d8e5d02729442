"""Draw the stored daily and monthly energy totals."""

from pvfleet.model.energy_totals import EnergyTotals, days_in
from pvfleet.report.figures import marks, vega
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
        (totals.days, totals.daily_kwh, 8, "Small dots are daily totals."),
        (totals.months, totals.monthly_kwh, 50, "Large dots are monthly totals."),
    ]
    layers, captions = [], []
    for periods, energy_kwh, size, caption in kinds:
        if len(periods):
            mark = {"type": "circle", "color": marks.SLATE, "size": size, "aria": False}
            dots = vega.dated_columns(periods, kwh=energy_kwh / days_in(periods))
            layers.append(dots | {"mark": mark, "encoding": encoding})
            captions.append(caption)
    captions.append("Where finer data covers the same time, the analysis uses that.")
    return Figure(
        "Energy totals, as loaded", " ".join(captions), [{"height": 200, "layer": layers}]
    )
