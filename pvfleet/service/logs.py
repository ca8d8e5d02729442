"""The service's log: one JSON object on each line, with counts and never a name."""

import json
import logging
import os
from datetime import UTC, datetime

from pvfleet.errors import DatabaseError, PvfleetError, VaultError
from pvfleet.model.failure import Failure

_logger = logging.getLogger("pvfleet")


class NameFreeError(PvfleetError):
    """An error whose message holds no name or path, so that it may be logged and stored."""


def log(event: str, level: int = logging.INFO, **fields: object) -> None:
    _logger.log(level, event, extra={"fields": fields})


def log_sentence(event: str, level: int, sentence: str, **fields: object) -> None:
    """Log an event that a person may meet outside `serve`, who then sees just the sentence."""
    _logger.log(level, sentence, extra={"fields": {"event": event, **fields}})


def describe_error(error: BaseException) -> dict[str, object]:
    """Give the error's type and traceback lines, but not its message, which can quote a name."""
    return describe_failure(Failure.of(error))


def describe_failure(failure: Failure) -> dict[str, object]:
    return {"fault": failure.kind, "where": list(failure.where)}


def public_cause(error: BaseException) -> str:
    """Say why work failed, in a sentence that SQL readers may see: with no name or path."""
    if isinstance(error, NameFreeError):
        return str(error)
    if isinstance(error, VaultError):
        return "The master key is missing or wrong."
    if isinstance(error, DatabaseError):
        return "The database stopped or refused the work."
    # pvfleet turns an OSError into an InputError that quotes the path.
    for cause in (error, error.__context__):
        if isinstance(cause, OSError) and cause.errno:
            return f"{os.strerror(cause.errno)}."
    return f"{Failure.of(error)}."


def log_json_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    _logger.setLevel(logging.INFO)
    # APScheduler warns of every heartbeat that it skips during a run.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
        }
        if record.name == _logger.name:
            line |= {"event": record.msg, **getattr(record, "fields", {})}
        else:
            where = f"{record.filename}:{record.lineno}"
            line |= {"event": "library_message", "logger": record.name, "where": [where]}
        return json.dumps(line, default=datetime.isoformat)
