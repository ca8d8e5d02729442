"""Checking the report's password, as HTTP Basic authentication sends it (RFC 7617)."""

import asyncio
import base64
import hashlib
import hmac
import unicodedata
from http import HTTPStatus

from pydantic import SecretStr

#: Chosen: a person does not notice it, and it allows a program 172,800 guesses a day.
PAUSE_SECONDS = 0.5
#: Chosen: more than a few browsers send at once. The last in the queue waits 16 seconds.
MAX_WAITING = 32


class PasswordGate:
    """Checks one password at a time, from any address, and pauses after each wrong one.

    A right password waits its turn too, or a quick answer would give it away. Waiting takes no
    thread, so guesses cannot hold up the health check.
    """

    def __init__(self, password: SecretStr) -> None:
        self._digest = _digest(password.get_secret_value().encode(errors="surrogateescape"))
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def check(self, authorization: str) -> HTTPStatus:
        """Judge an Authorization header: OK, UNAUTHORIZED, or unchecked TOO_MANY_REQUESTS."""
        given = _password_in(authorization)
        if given is None:
            return HTTPStatus.UNAUTHORIZED
        if self._waiting >= MAX_WAITING:
            return HTTPStatus.TOO_MANY_REQUESTS
        self._waiting += 1
        try:
            async with self._turn:
                if hmac.compare_digest(_digest(given), self._digest):
                    return HTTPStatus.OK
                await asyncio.sleep(PAUSE_SECONDS)
                return HTTPStatus.UNAUTHORIZED
        finally:
            self._waiting -= 1


def _password_in(authorization: str) -> bytes | None:
    """Return the password of Basic credentials, whatever their user name, or None."""
    scheme, _, encoded = authorization.partition(" ")
    try:
        _, colon, password = base64.b64decode(encoded.strip(), validate=True).partition(b":")
    except ValueError:
        return None
    return password if colon and scheme.lower() == "basic" else None


def _digest(password: bytes) -> bytes:
    """Hash a password, so that comparing takes the same time whatever its length."""
    try:
        text = password.decode()
    except UnicodeDecodeError:
        text = password.decode("latin-1")  # As some clients send it, such as Python's requests.
    # Keyboards differ in whether "é" is one character, or a letter and an accent.
    return hashlib.sha256(unicodedata.normalize("NFC", text).encode()).digest()
