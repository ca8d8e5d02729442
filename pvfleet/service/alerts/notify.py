"""Send each receiver a digest of what it has not heard yet, or a trial message."""

import logging
from collections.abc import Callable, Sequence
from datetime import datetime

from pvfleet.connectors.notifications import DeliveryError, Notification, Receiver, receivers_in
from pvfleet.errors import InputError, VaultError
from pvfleet.model.rows import Record
from pvfleet.service.alerts.digest import News, digest
from pvfleet.service.logs import NameFreeError, log
from pvfleet.service.names import Names
from pvfleet.service.workspace import Workspace
from pvfleet.settings import Settings
from pvfleet.store.db.database import Transaction
from pvfleet.store.results import alerts, steps
from pvfleet.store.results import receivers as bookmarks
from pvfleet.store.results.receivers import Bookmark

#: The name of this work among a run's steps.
NOTIFY = "notify"
_TRIAL = Notification(
    title="pvfleet: a trial message",
    bodies=("This receiver works. `pvfleet serve` sends its digests of alerts here.",),
    needs_action=False,
)


def configured_receivers(settings: Settings) -> tuple[Receiver, ...]:
    """Return the receivers in PVFLEET_NOTIFY. Raises InputError for a URL that is not valid."""
    return receivers_in(settings.notify.get_secret_value()) if settings.notify else ()


def send_digests(
    workspace: Workspace,
    receivers: Sequence[Receiver],
    run_started_at: datetime,
    *,
    anonymous: bool,
    check_stop: Callable[[], None],
) -> None:
    """Tell every receiver that has news, and then raise if any did not take its digest.

    A receiver's bookmark moves only once it has, so this is safe to repeat. The caller holds the
    recompute lock, so no alert changes meanwhile.
    """
    with workspace.database.transaction() as transaction:
        fingerprints = [receiver.fingerprint for receiver in receivers]
        marks = bookmarks.enroll(transaction, fingerprints, run_started_at)
    with workspace.database.snapshot() as transaction:
        now = alerts.now(transaction)
        oldest = min(mark.told_until for mark in marks.values())
        rows = alerts.open_or_closed_after(transaction, oldest)
        rows = _named(workspace, transaction, rows, anonymous)
        # That one receiver is down is no news for the others.
        failed = [s for s in steps.failed_after(transaction, oldest) if s["step"] != NOTIFY]

    problems = []
    for receiver in receivers:
        check_stop()
        if news := _news(marks[receiver.fingerprint], rows, failed):
            try:
                receiver.send(digest(news))
            except DeliveryError as error:
                problems.append(str(error))
                continue
            counts = {"opened": len(news.opened), "closed": len(news.closed)}
            log("digest_sent", to=receiver.label, **counts, failed_steps=len(news.failed_steps))
        with workspace.database.transaction() as transaction:
            bookmarks.mark_told(transaction, receiver.fingerprint, now)
    if problems:
        raise NameFreeError(" ".join(problems))


def send_trial(settings: Settings) -> list[str]:
    """Send every receiver a trial message, and return their labels. Raises if any fails."""
    receivers = configured_receivers(settings)
    if not receivers:
        raise InputError(
            "PVFLEET_NOTIFY is not set, so there is nobody to send a trial to. Set it to one or "
            "more Apprise URLs, such as mailtos://USER:PASSWORD@example.com."
        )
    problems = []
    for receiver in receivers:
        try:
            receiver.send(_TRIAL)
        except DeliveryError as error:
            problems.append(str(error))
    if problems:
        others = ["The others took it."] if len(problems) < len(receivers) else []
        raise DeliveryError(" ".join([*problems, *others]))
    return [receiver.label for receiver in receivers]


def _news(mark: Bookmark, rows: Sequence[Record], failed_steps: Sequence[Record]) -> News:
    still_open = [row for row in rows if not row["closed_at"]]
    return News(
        opened=[row for row in still_open if mark.is_new or row["first_seen_at"] > mark.told_until],
        closed=[row for row in rows if row["closed_at"] and row["closed_at"] > mark.told_until],
        failed_steps=[step for step in failed_steps if step["first_failed_at"] > mark.told_until],
        open_in_all=len(still_open),
    )


def _named(
    workspace: Workspace, transaction: Transaction, rows: Sequence[Record], anonymous: bool
) -> list[Record]:
    """Add the names, or else the keys: a lost master key must not silence the digest."""
    names = Names(workspace, transaction, anonymous=anonymous)
    try:
        return [names.add_names(row) for row in rows]
    except VaultError as error:
        log("digest_without_names", logging.WARNING, error=str(error))
        keys = Names(workspace, transaction, anonymous=True)
        return [keys.add_names(row) for row in rows]
