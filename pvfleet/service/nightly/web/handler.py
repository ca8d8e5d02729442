"""What every answer has in common: protective headers, errors in plain text, and a quiet log."""

import logging
from http import HTTPStatus
from types import TracebackType
from typing import Any

from tornado.web import HTTPError, RequestHandler

from pvfleet.service.logs import describe_error, log

_HEADERS = {
    # A browser may keep a copy, but must ask whether it is current before each use.
    "Cache-Control": "private, no-cache",
    # Vega compiles its expressions with `Function`, and styles its elements inline.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_IN_PLACE_OF: dict[int, HTTPStatus] = {
    # A file that may not be served must look like one that does not exist.
    HTTPStatus.FORBIDDEN: HTTPStatus.NOT_FOUND,
    # The released status for a method that the service lacks.
    HTTPStatus.METHOD_NOT_ALLOWED: HTTPStatus.NOT_IMPLEMENTED,
}


class PlainHandler(RequestHandler):
    """The base of all the service's handlers."""

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def compute_etag(self) -> str | None:
        """Give no ETag, with which Tornado would answer a repeated request with 304."""
        return None

    def finish_with_text(self, status: HTTPStatus, text: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"{text}\n")

    def write_error(self, status_code: int, **_: Any) -> None:
        status = _IN_PLACE_OF.get(status_code) or HTTPStatus(status_code)
        self.finish_with_text(status, f"{status.phrase}.")

    def log_exception(
        self, typ: type[BaseException] | None, value: BaseException | None, tb: TracebackType | None
    ) -> None:
        """Log a fault without the request, whose headers may hold the password."""
        if value and not isinstance(value, HTTPError):
            log("request_failed", logging.WARNING, **describe_error(value))
