"""Bring the stored alerts into line with what is now found: open, update and close them."""

from collections.abc import Callable
from datetime import date, datetime, timedelta

from pvfleet.model.alerts import AlertKind
from pvfleet.model.rows import Record
from pvfleet.service.alerts import rules
from pvfleet.service.alerts.rules import AlertFinding, AlertSubject
from pvfleet.service.alerts.silence import Silence, read_silence
from pvfleet.store.db.database import Transaction
from pvfleet.store.results import alerts

#: Chosen: a night and a half. Without it, a fleet whose files always lag by two days would fall
#: silent shortly before each run.
_MISSED_RUN = timedelta(hours=36)


def reconcile(transaction: Transaction) -> None:
    """Do so for the whole fleet, in a fixed number of statements. It is safe to repeat.

    The caller holds the recompute lock.
    """
    alerts.hold_registry(transaction)
    alerts.withdraw_future(transaction)
    silence = read_silence(transaction)
    still_open = {
        AlertSubject(*(alert[name] for name in AlertSubject._fields)): alert
        for alert in alerts.still_open(transaction)
    }
    first_days = {subject: alert["opened_on"] for subject, alert in still_open.items()}
    found = rules.findings(alerts.faults(transaction), silence, first_days)
    newest_day = _newest_days(silence)

    ongoing, ended = [], []
    for subject, alert in still_open.items():
        finding = found.get(subject)
        if finding and not _is_later_fault(finding, alert):
            if (current := alert | vars(found.pop(subject))) != alert:
                ongoing.append(current)
        else:
            day = finding.opened_on - timedelta(days=1) if finding else newest_day(subject)
            ended.append({"id": alert["id"], "closed_on": max(day, alert["opened_on"])})

    new = [_new_alert(subject, finding, silence.now) for subject, finding in found.items()]
    if silence.ends and not silence.fleet_is_silent:
        # Stored ahead of its time, it shows by itself unless a later recompute withdraws it.
        due = max(silence.newest + silence.limit, silence.now + _MISSED_RUN)
        new.append(_new_alert(rules.WHOLE_FLEET, rules.fleet_silent(silence), due))
    alerts.close(transaction, ended)
    alerts.update(transaction, ongoing)
    alerts.add(transaction, new)


def _is_later_fault(finding: AlertFinding, alert: Record) -> bool:
    """Whether the alert's fault ended and another began, both since the last recompute."""
    last_seen: date | None = alert["seen_until"]
    # A breach has no sharp start, and is not mended and broken anew.
    if last_seen is None or alert["kind"] == AlertKind.WARRANTY:
        return False
    return finding.opened_on > last_seen + timedelta(days=1)


def _newest_days(silence: Silence) -> Callable[[AlertSubject], date]:
    """Return a function that gives the last day of a subject's readings, or else today."""
    days: dict[tuple[int | None, int | None], date] = {
        (end.site_id, end.inverter_id): end.last_day for end in silence.ends
    }
    for site_id, ends in rules.by_site(silence.ends).items():
        days[site_id, None] = ends[0].local_day(silence.newest_of(ends))
    days[None, None] = silence.newest.date()
    return lambda subject: days.get((subject.site_id, subject.inverter_id), silence.now.date())


def _new_alert(subject: AlertSubject, finding: AlertFinding, first_seen_at: datetime) -> Record:
    return subject._asdict() | vars(finding) | {"first_seen_at": first_seen_at}
