"""Write the Superset dashboard for one reader."""

from pathlib import Path

from pvfleet.atomic_write import write_atomically
from pvfleet.dashboard import bundle
from pvfleet.errors import InputError
from pvfleet.messages import format_list
from pvfleet.service.admin import logins
from pvfleet.service.workspace import Workspace
from pvfleet.store.admin import reader_roles
from pvfleet.store.fleet import labels

_SHOWN_FIELDS = ("site", "inverter", "module_brand")


def write_dashboard(workspace: Workspace, path: Path, reader: str) -> list[str]:
    """Write the bundle, and return notes on what would keep the dashboard from being useful."""
    with workspace.database.snapshot() as snapshot:
        readers = reader_roles.list_readers(snapshot).values
        disclosed = labels.disclosed(snapshot)
    if (reader,) not in readers:
        raise InputError(
            f"There is no reader named {reader!r}. See `pvfleet db readers`, or make one with "
            "`pvfleet db add-reader`."
        )
    login = logins.reader_login(workspace, reader, bundle.PASSWORD_MASK)
    try:
        if path.exists() and not (path.is_file() and bundle.is_bundle(path)):
            raise InputError(f"{path} exists, and is not a dashboard's bundle. Name a new file.")
        with write_atomically(path, private=False) as file:
            bundle.write(file, login.url)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    notes = list(login.notes)
    if hidden := [field for field in _SHOWN_FIELDS if field not in disclosed]:
        notes.append(
            f"The dashboard shows keys or tokens for {format_list(hidden, quoted=False)}. "
            "`pvfleet key disclose FIELD` shows names, to every reader and in every later backup."
        )
    return notes
