"""Every error that pvfleet raises on purpose. Each message names the cause and the remedy."""


class PvfleetError(Exception):
    """The root: the command line prints its message, with no traceback."""


class InputError(PvfleetError):
    """A file, name or option was refused, and nothing stored has changed."""


class VaultError(PvfleetError):
    """The key is missing or wrong, or a ciphertext was altered."""


class DatabaseError(PvfleetError):
    """The database is unreachable, too new or full, or the login lacks a right."""


class BusyError(PvfleetError):
    """Another recompute is running."""
