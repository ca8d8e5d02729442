"""Turn the inverters' open faults and their silence into one finding for each fault."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from pvfleet.model.alerts import AlertKind
from pvfleet.model.rows import Record
from pvfleet.service.alerts.silence import RecordEnd, Silence

_DAY = timedelta(days=1)


class AlertSubject(NamedTuple):
    """What an alert is about. No two open alerts have the same subject."""

    kind: str
    site_id: int | None = None
    inverter_id: int | None = None
    instrument: str = ""


WHOLE_FLEET = AlertSubject(AlertKind.FLEET_SILENT)


@dataclass(frozen=True, kw_only=True)
class AlertFinding:
    """What is now known of a fault."""

    opened_on: date
    #: The last day on which it is known to have been there. None for silence, which lasts as long
    #: as the readings lag, even if some arrive.
    seen_until: date | None = None
    lost_kwh: float | None
    at_stake_kwh_per_day: float | None
    detail: str


def findings(
    faults: Sequence[Record], silence: Silence, still_open: Mapping[AlertSubject, date]
) -> dict[AlertSubject, AlertFinding]:
    """Return all that calls for an open alert.

    `faults` are the rows of table `open_faults`, and `still_open` has each open alert's first day.
    """
    found = _of_faults(faults, silence, still_open)
    for end in silence.silent_inverters():
        down = AlertSubject(AlertKind.DOWN, end.site_id, end.inverter_id)
        if down in found:
            # An inverter that has failed often takes its logger with it.
            detail = f"{found[down].detail} It has sent no reading since {end.last_day}."
            found[down] = replace(found[down], detail=detail)
        else:
            found[down._replace(kind=AlertKind.SILENT)] = _silent(end, silence)
    if silence.fleet_is_silent:
        found[WHOLE_FLEET] = fleet_silent(silence)
    return found


def fleet_silent(silence: Silence) -> AlertFinding:
    """Describe the fleet's silence, as it is or as it will be if no newer reading is found."""
    newest = silence.newest
    return AlertFinding(
        opened_on=newest.date() + _DAY,
        lost_kwh=None,
        at_stake_kwh_per_day=_total(end.usual_kwh_per_day for end in silence.ends),
        detail=f"No recompute has found a reading newer than {newest:%Y-%m-%d %H:%M} UTC. Check "
        "that files still arrive, and that the nightly service runs.",
    )


def by_site(ends: Iterable[RecordEnd]) -> Mapping[int, Sequence[RecordEnd]]:
    sites = defaultdict(list)
    for end in ends:
        sites[end.site_id].append(end)
    return sites


def _of_faults(
    faults: Sequence[Record], silence: Silence, still_open: Mapping[AlertSubject, date]
) -> dict[AlertSubject, AlertFinding]:
    ends = {end.inverter_id: end for end in silence.ends}
    newest = {site: silence.newest_of(each) for site, each in by_site(silence.ends).items()}
    reports = defaultdict(list)
    for fault in faults:
        end = ends.get(fault["inverter_id"])
        # An inverter that fell silent cannot know whether the site's sensor has been mended since.
        if end is None or (fault["of_site"] and silence.is_behind(end, newest[end.site_id])):
            continue
        inverter_id = None if fault["of_site"] else end.inverter_id
        subject = AlertSubject(fault["kind"], end.site_id, inverter_id, fault["instrument"])
        # A marginal fault only keeps an alert that is open, with the first day that it has.
        since = still_open.get(subject) if fault["is_marginal"] else fault["since"]
        if since is not None:
            reports[subject].append(fault | {"since": since, "seen_until": end.last_day})
    return {subject: _merged(each) for subject, each in reports.items()}


def _merged(reports: Sequence[Record]) -> AlertFinding:
    first = min(reports, key=lambda report: report["since"])
    return AlertFinding(
        opened_on=first["since"],
        seen_until=max(report["seen_until"] for report in reports),
        lost_kwh=_total(report["lost_kwh"] for report in reports),
        at_stake_kwh_per_day=_total(report["at_stake_kwh_per_day"] for report in reports),
        detail=first["detail"],
    )


def _silent(end: RecordEnd, silence: Silence) -> AlertFinding:
    newest_day = end.local_day(silence.newest)
    return AlertFinding(
        opened_on=end.last_day + _DAY,
        lost_kwh=None,
        at_stake_kwh_per_day=end.usual_kwh_per_day,
        detail=f"No reading since {end.last_day}, while the fleet's go on to {newest_day}. Check "
        "the logger and its connection.",
    )


def _total(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if known else None
