"""Word a digest: the alerts that opened or closed, and the steps that failed."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC

from pvfleet.connectors.notifications import Notification
from pvfleet.messages import format_count
from pvfleet.model.rows import Record
from pvfleet.service.alerts.listing import headline, place

#: How many entries each section lists, and whether with their details, from the longest wording to
#: the shortest. Chosen: more than the first is not read, and the last fits a text message.
_LENGTHS = ((25, True), (10, True), (5, True), (10, False), (5, False), (2, False), (0, False))
#: Chosen so that one absurd name cannot crowd out the other alerts.
_MAX_NAME_LENGTH = 100
#: Unicode's categories of control and format characters, surrogates and line breaks.
_UNPRINTABLE = ("Cc", "Cf", "Cs", "Zl", "Zp")


@dataclass(frozen=True, kw_only=True)
class News:
    """What one receiver has not heard yet. Alerts are named rows of `reporting.alerts`."""

    #: Those that are still open, by priority.
    opened: Sequence[Record]
    closed: Sequence[Record]
    failed_steps: Sequence[Record]
    open_in_all: int

    def __bool__(self) -> bool:
        return bool(self.opened or self.closed or self.failed_steps)


def digest(news: News) -> Notification:
    """Word the news at several lengths. The title holds only counts, and never a name."""
    counts = (
        (news.opened, "alert", "opened"),
        (news.closed, "alert", "closed"),
        (news.failed_steps, "step", "failed"),
    )
    summary = [f"{format_count(len(rows), noun)} {verb}" for rows, noun, verb in counts if rows]
    return Notification(
        title=f"pvfleet: {', '.join(summary)}",
        bodies=tuple("\n\n".join(_sections(news, *length)) for length in _LENGTHS),
        needs_action=bool(news.opened or news.failed_steps),
    )


def _sections(news: News, most: int, detailed: bool) -> Iterator[str]:
    if steps := news.failed_steps:
        lines = [_step_line(step, detailed) for step in steps[:most]]
        yield _section("Failed", [step["step"] for step in steps], lines)
    for heading, alerts in (("Opened", news.opened), ("Closed", news.closed)):
        if alerts:
            lines = [_alert_line(alert, detailed) for alert in alerts[:most]]
            yield _section(heading, [alert["kind"] for alert in alerts], lines)
    yield f"Open now: {format_count(news.open_in_all, 'alert')}. See: pvfleet alerts"


def _section(heading: str, kinds: Sequence[str], lines: Sequence[str]) -> str:
    """Count every entry by its kind, and list the first few."""
    counts = ", ".join(f"{count:,} {kind}" for kind, count in Counter(kinds).most_common())
    more = [f"- and {len(kinds) - len(lines):,} more"] if 0 < len(lines) < len(kinds) else []
    return "\n".join([f"{heading}: {counts}", *lines, *more])


def _alert_line(alert: Record, detailed: bool) -> str:
    line = f"- Alert {alert['alert_id']}, {_on_one_line(place(alert))}: {headline(alert)}."
    return f"{line}\n  {alert['detail']}" if detailed and not alert["closed_on"] else line


def _step_line(step: Record, detailed: bool) -> str:
    failed_at = step["first_failed_at"].astimezone(UTC)
    line = f"- The {step['step']} step, at {failed_at:%Y-%m-%d %H:%M} UTC."
    if not step["error"]:
        return f"{line} It passed when it was tried again."
    return f"{line}\n  {step['error']}" if detailed else line


def _on_one_line(name: str) -> str:
    """Escape whatever could start a line or reorder the text, so that a name forges no entry."""
    cut = name if len(name) <= _MAX_NAME_LENGTH else f"{name[: _MAX_NAME_LENGTH - 3]}..."
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _UNPRINTABLE else letter
        for letter in cut
    )
