"""Send a message to e-mail, a chat or a webhook, through Apprise.

A receiver's URL holds its password or token, which Apprise and the libraries under it write to
their logs. So Apprise runs only in a child process, `apprise_process.py`, whose log goes nowhere.
That also lets a receiver that hangs be cut off, which a thread would not.
"""

import hashlib
import json
import subprocess
import sys
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pvfleet.errors import InputError, PvfleetError

#: Chosen to be longer than Apprise's own timeouts, and shorter than a service is given to stop.
TIMEOUT_SECONDS = 60.0
_PROGRAM = Path(__file__).with_name("apprise_process.py")


class DeliveryError(PvfleetError):
    """A receiver did not take a message. The error quotes nothing of its URL or its answer."""


@dataclass(frozen=True, kw_only=True)
class Notification:
    """A message in plain text."""

    title: str
    #: The same message at several lengths, longest first. A service gets the first that fits.
    bodies: tuple[str, ...]
    needs_action: bool


@dataclass(frozen=True, kw_only=True)
class Receiver:
    """One addressee. A URL with several is split, so that one refusal repeats nothing to others."""

    url: str = field(repr=False)
    #: Which of the URL's addressees it is, if there are several.
    target: int | None
    #: How messages and the log refer to it: "URL 2 (Slack)".
    label: str

    @cached_property
    def fingerprint(self) -> str:
        """Identify it from run to run by a password hash, which makes guessing the URL slow."""
        secret = f"{self.target} {self.url}".encode(errors="surrogatepass")
        # Published: the parameters of RFC 7914's third example, which takes 16 MB.
        return hashlib.scrypt(secret, salt=b"pvfleet receiver", n=2**14, r=8, p=1, dklen=16).hex()

    def send(self, notification: Notification) -> None:
        """Deliver it, or raise DeliveryError. Either takes at most `TIMEOUT_SECONDS`."""
        request = {"url": self.url, "target": self.target, **asdict(notification)}
        try:
            problem = _ask_apprise("send", request)
        except DeliveryError as error:
            problem = error
        if problem:
            raise DeliveryError(f"Sending to {self.label} of PVFLEET_NOTIFY failed: {problem}.")


def receivers_in(text: str) -> tuple[Receiver, ...]:
    """Read URLs that are parted by spaces or commas, and send nothing. Raises InputError."""
    try:
        services = _ask_apprise("describe", {"text": text})
    except DeliveryError as error:
        raise PvfleetError(f"PVFLEET_NOTIFY could not be checked: {error}.") from None
    receivers: dict[tuple[str, int | None], Receiver] = {}
    for number, service in enumerate(services, 1):
        if service is None:
            raise InputError(
                f"URL {number} of PVFLEET_NOTIFY is not one that Apprise accepts. It is not shown, "
                "since it may hold a secret. Check its scheme and its parts, write a space or "
                "any other special character as %XX, and put a space between URLs."
            )
        url, name, count = service
        for target in range(count) if count > 1 else [None]:
            which = name if target is None else f"{name}, addressee {target + 1}"
            receiver = Receiver(url=url, target=target, label=f"URL {number} ({which})")
            receivers.setdefault((url, target), receiver)
    return tuple(receivers.values())


def _ask_apprise(action: str, request: dict[str, object]) -> Any:
    """Run the child, and return its answer. URLs go through a pipe, since arguments are public."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", _PROGRAM, action, str(TIMEOUT_SECONDS)],
            input=json.dumps(request).encode(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=TIMEOUT_SECONDS,
            # Ctrl-C must not end a delivery between its arrival and its being recorded.
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        done = None  # The error holds the child's output, so it must not become a context.
    if done is None:
        raise DeliveryError(f"there was no answer within {TIMEOUT_SECONDS:g} seconds")
    if done.returncode:
        raise DeliveryError(f"Apprise ended with status {done.returncode}")
    return json.loads(done.stdout)
