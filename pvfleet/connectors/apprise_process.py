"""The program in which Apprise runs: `apprise_process.py describe|send SECONDS`.

It reads a request as JSON from standard input, and writes the answer to standard output. Only
`notifications.py` starts it, and nothing imports it.
"""

import json
import logging
import math
import os
import re
import signal
import sys
from contextlib import redirect_stdout
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType
from apprise.conversion import convert_between
from apprise.plugins.email import NotifyEmail
from apprise.utils.parse import parse_urls

#: Chosen. With Apprise's 4 seconds, a slow webhook would get the same digest at every retry.
_READ_TIMEOUT_SECONDS = 30.0
#: What chats act on even in plain text: @name, Slack's <!channel> and <#channel>, and links.
_ACTIVE = re.compile(r"@(?=\S)|<(?=[!@#])|\](?=\()|:(?=//)")
_ZERO_WIDTH_SPACE = "\u200b"


def describe(text: str) -> list[tuple[str, str, int] | None]:
    """Give each URL with its service's name and number of addressees, or None if it is invalid."""
    urls = parse_urls(text)
    # Apprise skips any text before the first URL, such as one that lacks its scheme.
    if not urls or not text.lstrip(" \t\r\n,").startswith(urls[0]):
        return [None]
    return [_description(url) for url in urls]


def send(
    url: str, target: int | None, title: str, bodies: list[str], needs_action: bool
) -> str | None:
    """Deliver the longest body that the service takes. Returns None, or why that failed."""
    service = _service(url)
    assert service
    if target is not None:
        setattr(service, "targets", [_targets(service)[target]])  # noqa: B010 - not all have them
    if service.socket_read_timeout == NotifyBase.socket_read_timeout:
        service.socket_read_timeout = _READ_TIMEOUT_SECONDS
    if not isinstance(service, NotifyEmail):
        bodies = [_ACTIVE.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", body) for body in bodies]
    body = next((body for body in bodies if _fits(service, title, body)), bodies[-1])

    causes = _CauseFinder()
    logging.basicConfig(level=logging.DEBUG, handlers=[causes])
    kind = NotifyType.WARNING if needs_action else NotifyType.INFO
    sent = Apprise(service).notify(body, title, kind, body_format=NotifyFormat.TEXT)
    return None if sent else causes.cause


def _service(url: str) -> NotifyBase | None:
    asset = AppriseAsset(app_id="pvfleet", app_desc="pvfleet", image_url_mask="", image_url_logo="")
    return Apprise.instantiate(url, asset=asset)


def _description(url: str) -> tuple[str, str, int] | None:
    # Apprise would take a following URL that lacks its scheme for a part of this one.
    if re.search(r"\s", url):
        return None
    try:
        service = _service(url)
    except Exception:  # noqa: BLE001 - each service parses its own URLs, and some raise
        return None
    # Apprise drops an invalid address, and would only fail when there is something to send.
    if service is None or (isinstance(service, NotifyEmail) and not service.targets):
        return None
    return url, str(service.service_name), len(_targets(service))


def _targets(service: NotifyBase) -> list[Any]:
    targets = getattr(service, "targets", None)
    return targets if isinstance(targets, list) else []


def _fits(service: NotifyBase, title: str, body: str) -> bool:
    """Whether the service's limits hold the message, once it is escaped for the service."""
    style = service.resolve_format(NotifyFormat.TEXT)
    text = convert_between(NotifyFormat.TEXT, style, f"{title}\n\n{body}")
    most_lines = service.body_max_line_count or math.inf
    length = len(service.dialect_convert(text, style))
    return length <= service.body_maxlen and len(body.splitlines()) < most_lines


class _CauseFinder(logging.Handler):
    """Finds why sending failed in Apprise's log. Only numbers are taken from it, never text."""

    cause = "it could not be reached, or refused the message"

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING and (http := re.search(r"error=(\d{3})\b", text)):
            self.cause = f"it answered with HTTP status {http[1]}"
        elif not text.startswith("Socket Exception"):
            return
        elif smtp := re.search(r"\(([45]\d\d), b['\"]", text):
            self.cause = f"the mail server answered with code {smtp[1]}"
        elif "CERTIFICATE_VERIFY_FAILED" in text:
            self.cause = "its certificate is not trusted"
        elif errno := re.search(r"\[Errno (-?\d{1,3})\]", text):
            number = int(errno[1])
            self.cause = os.strerror(number).lower() if number > 0 else "its host was not found"
        elif "timed out" in text:
            self.cause = "it did not answer in time"


def main() -> None:
    action, seconds = sys.argv[1:]
    # The parent cuts this process off sooner, unless it has been killed itself.
    signal.alarm(math.ceil(float(seconds)) + 1)
    request = json.load(sys.stdin)
    with redirect_stdout(sys.stderr):
        answer = describe(**request) if action == "describe" else send(**request)
    print(json.dumps(answer), flush=True)
    os._exit(0)  # A normal exit would wait for any thread that Apprise has given up on.


if __name__ == "__main__":
    main()
