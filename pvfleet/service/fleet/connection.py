"""Opening and closing a `Fleet`."""

import weakref
from contextlib import ExitStack
from os import PathLike
from typing import Any, Self

from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings

AnyPath = str | PathLike[str]
#: The `stacklevel` of the line that called a public method, past the wrapper that hides names.
CALLER = 3


class FleetConnection:
    """What every method of `Fleet` works with: the open workspace, and whether to hide names."""

    def __init__(
        self,
        home: AnyPath | None = None,
        *,
        database_url: str | None = None,
        key_file: AnyPath | None = None,
        anonymous: bool = False,
    ) -> None:
        """Open the database, creating or migrating its schema if necessary.

        `home` is the folder of the embedded PostgreSQL server and of the master key. `database_url`
        names another server to use, and `key_file` another place for the key. Each defaults to its
        `PVFLEET_*` environment variable. With `anonymous`, results show random keys and tokens in
        place of names, and can be read without the master key. Errors and warnings then hide every
        name that the call itself did not give.
        """
        given: dict[str, Any] = {"home": home, "database_url": database_url, "key_file": key_file}
        chosen = {name: value for name, value in given.items() if value is not None}
        if key_file:
            chosen["key"] = None  # Or PVFLEET_KEY would win over the argument.
        stack = ExitStack()
        self._workspace = stack.enter_context(open_workspace(Settings(**chosen)))
        self._database = self._workspace.database
        self._close = weakref.finalize(self, stack.close)
        self._anonymous = anonymous

    def close(self) -> None:
        """Disconnect, and stop the embedded server unless something else is keeping it running.

        This also happens at the end of a `with` block, and when the program ends.
        """
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
