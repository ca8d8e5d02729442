"""The errors that pvfleet raises on purpose. Each message gives the cause and what to do."""


class PvfleetError(Exception):
    """The base of all pvfleet's errors. A command prints the message and exits with status 1."""

    #: The path of the file that the message starts with, if it starts with one.
    source: str | None = None


class InputError(PvfleetError):
    """A file, name, value or query was refused. Nothing of the refused input has been stored."""


class VaultError(PvfleetError):
    """The master key is missing, wrong or cannot be written, or an encrypted value was altered."""


class DatabaseError(PvfleetError):
    """The database is unreachable, full or from a newer pvfleet, or the login lacks a right."""


class BusyError(PvfleetError):
    """Another recompute is running on this database. Try again later. The exit status is 3."""
