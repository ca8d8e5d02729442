"""Adds the file, line or column to the message of an InputError."""

from collections.abc import Iterator
from contextlib import contextmanager

from pvfleet.errors import InputError


class _LocatedError(InputError):
    """An InputError whose message starts with a line or column."""


def at_line(line: int, message: str) -> InputError:
    return _LocatedError(f"line {line}: {message}")


def in_column(header: str, message: str) -> InputError:
    return _LocatedError(f"column {header!r}: {message}")


@contextmanager
def prefix_errors(source: object) -> Iterator[None]:
    """Put the source's name before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        joint = "," if isinstance(error, _LocatedError) else ":"
        located = InputError(f"{source}{joint} {error}")
        located.source = None if isinstance(source, str) else str(source)
        raise located from None
