"""Report total outages: runs of days on which the inverter produced nothing in sunshine."""

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day
from pvfleet.analysis.numerics.rolling import runs
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.quality import masks
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.results import Event

#: Chosen: two hours of sunshine without power. Less is a restart, or snow that slid off by noon.
_MIN_IDLE_READINGS = 8
#: Chosen: without a sensor one dark day can look idle, though even dark days give some power.
_MIN_DAYS_WITHOUT_SENSOR = 2


def outage_events(inverter: InverterData) -> list[Event]:
    """Find the outages. Days too dull to tell, or without readings, neither start nor end one."""
    filtered, weather = inverter.filtered, inverter.weather
    if (irradiance_w_m2 := weather.measured_or_clear_w_m2) is None:
        return []
    still = filtered.power_kw < masks.STANDSTILL_SHARE * filtered.size.peak_kw
    producing = count_by_day(filtered.possible & ~still)
    still &= ~weather.frozen_irradiance
    idle = count_by_day(still & (irradiance_w_m2 >= inverter.settings.outage_irradiance_w_m2))
    measured = weather.irradiance is not None
    is_out = (idle >= _MIN_IDLE_READINGS) & (idle > producing if measured else producing == 0)
    conclusive = np.flatnonzero(is_out | (producing > 0))

    events = []
    for start, stop in runs(is_out[conclusive]):
        first, last = inverter.calendar.days[conclusive[[start, stop - 1]]].tolist()
        days = (last - first).days + 1
        if measured or stop - start >= _MIN_DAYS_WITHOUT_SENSOR:
            events.append(
                Event(
                    kind=EventKind.OUTAGE,
                    starts_on=first,
                    ends_on=None if stop == len(conclusive) else last,
                    size=-100.0,
                    size_unit="%",
                    detail=f"The inverter stood still for {days} day{'' if days == 1 else 's'}. "
                    "Check its error log and the grid connection.",
                )
            )
    return events
