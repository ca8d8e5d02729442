"""Replay a site night by night, and follow each alert from its opening to its closing.

A night is named after the local day that it ends: the analysis sees the readings up to midnight.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.alerts import OpenFault
from pvfleet.model.readings import Readings
from pvfleet.model.results import InverterAnalysis
from pvfleet.system import time_zone


@dataclass(frozen=True)
class ReplayedAlert:
    #: The inverter's key. For a fault of the site's instrument, that of the first to report it.
    inverter: str
    #: As it was on the opening night.
    fault: OpenFault
    opened: date
    #: The first night without it. None if it was still open on the last.
    closed: date | None = None

    def is_open_on(self, night: date) -> bool:
        return self.opened <= night < (self.closed or date.max)

    def __str__(self) -> str:
        fault = self.fault
        kind = f"{fault.kind} ({fault.instrument})" if fault.instrument else fault.kind
        closed = f"closed {self.closed}" if self.closed else "still open"
        where = "the site" if fault.of_site else self.inverter
        dates = f"since {fault.since}, opened {self.opened}, {closed}"
        return f"{kind} of {where} {dates}: {fault.detail}"


def replay(
    weather: Readings, records: Sequence[InverterRecord], nights: Iterable[date]
) -> list[ReplayedAlert]:
    """List the alerts in order of opening. As in the service, one that opens again is a new one."""
    alerts: list[ReplayedAlert] = []
    open_rows: dict[tuple[str, ...], int] = {}
    for night in nights:
        found: dict[tuple[str, ...], ReplayedAlert] = {}
        for analysis in analyses_on(night, weather, records):
            for fault in analysis.open_faults:
                subject = "" if fault.of_site else analysis.key, fault.kind, fault.instrument
                if subject in open_rows or not fault.is_marginal:
                    found.setdefault(subject, ReplayedAlert(analysis.key, fault, night))
        for ended in open_rows.keys() - found.keys():
            row = open_rows.pop(ended)
            alerts[row] = replace(alerts[row], closed=night)
        for subject_found, alert in found.items():
            if subject_found not in open_rows:
                open_rows[subject_found] = len(alerts)
                alerts.append(alert)
    return alerts


def analyses_on(
    night: date, weather: Readings, records: Sequence[InverterRecord]
) -> list[InverterAnalysis]:
    """Analyse a site as the recompute would have on this night."""
    midnight = datetime.combine(night + timedelta(1), time(), time_zone(records[0].system.timezone))
    end = np.datetime64(midnight.astimezone(UTC).replace(tzinfo=None))
    known = [replace(record, readings=_before(end, record.readings)) for record in records]
    return list(analyze_site(_before(end, weather), known, AnalysisSettings()))


def nights_between(first: date, last: date, every: int = 1) -> list[date]:
    return [first + timedelta(days) for days in range(0, (last - first).days + 1, every)]


def _before(end: np.datetime64, readings: Readings) -> Readings:
    count = np.count_nonzero(readings.days < end)
    channels = {channel: grid[:count] for channel, grid in readings.channels.items()}
    kept = Readings(readings.days[:count], channels)
    return kept.without(kept.slot_starts() >= end)
