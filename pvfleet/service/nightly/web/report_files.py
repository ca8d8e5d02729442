"""Serving the report's files to whoever has the password."""

from http import HTTPStatus
from pathlib import Path

from tornado.web import Finish, HTTPError, StaticFileHandler

from pvfleet.report.folder import INDEX, is_report_file
from pvfleet.service.nightly.web.handler import PlainHandler
from pvfleet.service.nightly.web.password import MAX_WAITING, PAUSE_SECONDS, PasswordGate


class ReportHandler(PlainHandler, StaticFileHandler):
    """Tornado keeps a request inside the folder, and this class to the files of the report."""

    async def prepare(self) -> None:
        gate: PasswordGate = self.settings["password_gate"]
        status = await gate.check(self.request.headers.get("Authorization", ""))
        if status is HTTPStatus.UNAUTHORIZED:
            self.set_header("WWW-Authenticate", 'Basic realm="pvfleet report", charset="UTF-8"')
            self.finish_with_text(status, "The report needs its password, with any user name.")
        elif status is not HTTPStatus.OK:
            self.set_header("Retry-After", round(MAX_WAITING * PAUSE_SECONDS))
            self.finish_with_text(status, "Too many wrong passwords are being tried. Try later.")

    def parse_url_path(self, url_path: str) -> str:
        return super().parse_url_path(url_path or INDEX)

    def validate_absolute_path(self, root: str, absolute_path: str) -> str | None:
        if self.path == INDEX and not is_report_file(Path(absolute_path)):
            text = "There is no report yet. The next run of the service writes it."
            self.finish_with_text(HTTPStatus.NOT_FOUND, text)
            raise Finish
        found = super().validate_absolute_path(root, absolute_path)
        assert found  # Only a redirect gives None, and without a default file there is none.
        file = Path(found)
        # The files in the staging folder have the marker too, but that folder is hidden.
        is_hidden = any(part[0] == "." for part in file.relative_to(Path(root).resolve()).parts)
        if is_hidden or not is_report_file(file):
            raise HTTPError(HTTPStatus.NOT_FOUND)
        return found

    def compute_etag(self) -> str:
        """Identify the file as it is now. Tornado would remember its first hash for ever."""
        assert self.absolute_path
        status = Path(self.absolute_path).stat()
        return f'"{status.st_mtime_ns:x}-{status.st_size:x}"'

    def should_return_304(self) -> bool:
        """Go by the ETag alone, since If-Modified-Since has only whole seconds."""
        return self.check_etag_header()

    def get_cache_time(self, *_: object) -> int:
        """Allow no caching, where Tornado would allow ten years to a URL that ends in `?v=`."""
        return 0
