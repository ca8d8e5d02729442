"""Access for other programs: keeping the embedded server up, its URL, and read-only logins."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from pvfleet.errors import InputError
from pvfleet.model.rows import Rows
from pvfleet.service.workspace import Workspace, log_notice, open_workspace
from pvfleet.settings import Settings
from pvfleet.store.admin import reader_roles
from pvfleet.store.db.urls import libpq_url, parameters_of, reader_url
from pvfleet.store.embedded.programs import Notify
from pvfleet.store.embedded.server import EmbeddedServer
from pvfleet.store.results import runs


@dataclass(frozen=True)
class Login:
    url: str
    notes: tuple[str, ...] = ()


def start(settings: Settings, port: int | None = None, notify: Notify = log_notice) -> None:
    """Keep the embedded server running until `stop`."""
    _require_embedded(settings)
    with open_workspace(settings, notify) as workspace:
        assert workspace.server
        if port and port != workspace.server.port:
            with workspace.database.transaction() as transaction:
                runs.lock(transaction)  # The restart must not cut a recompute short.
        workspace.server.hold(port)


def stop(settings: Settings) -> bool:
    """Release the embedded server and return whether it stopped. If not, its last user stops it."""
    _require_embedded(settings)
    return EmbeddedServer(settings.home).release()


def is_new_home(settings: Settings) -> bool:
    """Whether the settings name an embedded database that does not exist."""
    return not settings.database_url and not EmbeddedServer(settings.home).exists()


def owner_login(settings: Settings, notify: Notify = log_notice) -> Login:
    if settings.database_url:
        return Login(libpq_url(settings.database_url.get_secret_value()))
    with open_workspace(settings, notify) as workspace:
        return _owner_login(workspace)


def add_reader(workspace: Workspace, name: str) -> Login:
    """Create a read-only login. Its password is in the returned URL, and is stored nowhere."""
    if not re.fullmatch(r"(?!pg_|public$|none$)[A-Za-z_][A-Za-z0-9_.-]{0,62}", name):
        raise InputError(
            f"{name!r} cannot name a reader. Use up to 63 letters, digits, dots, dashes and "
            "underscores, starting with a letter, and not with pg_."
        )
    with workspace.database.transaction() as transaction:
        password = reader_roles.add(transaction, name)
    return reader_login(workspace, name, password)


def reader_login(workspace: Workspace, name: str, password: str) -> Login:
    """Return a reader's URL with the given password, and notes on using it."""
    with workspace.database.transaction() as transaction:
        writes = reader_roles.pending_revokes(transaction, name)
    owner = _owner_login(workspace)
    parameters = parameters_of(owner.url) if workspace.server else workspace.database.parameters()
    notes = [*owner.notes, *_certificate_notes(parameters)]
    if workspace.server and not workspace.server.port:
        notes.append(
            "This URL works for your own account only. For BI tools, run `pvfleet db start "
            "--port 5432` and use the same name and password at 127.0.0.1."
        )
    if writes:
        notes.append(
            "The server still lets every login store objects of its own. To end that, an "
            f"administrator can run: {'; '.join(writes)}."
        )
    return Login(reader_url(parameters, name, password), tuple(notes))


def list_readers(workspace: Workspace) -> Rows:
    with workspace.database.transaction() as transaction:
        return reader_roles.list_readers(transaction)


def remove_reader(workspace: Workspace, name: str) -> int:
    """Delete a reader's login, and return how many connections it had open."""
    with workspace.database.transaction() as transaction:
        return reader_roles.remove(transaction, name)


def _owner_login(workspace: Workspace) -> Login:
    if workspace.server is None:
        return Login(workspace.database.url)
    stopped = "The embedded server is not running. Start it with `pvfleet db start`."
    notes = () if workspace.server.is_kept_running() else (stopped,)
    return Login(workspace.server.url(for_tools=True), notes)


def _certificate_notes(owner: Mapping[str, str]) -> Iterator[str]:
    # "system" is libpq's word for the operating system's authorities.
    if (authority := owner.get("sslrootcert", "system")) != "system":
        yield f"A tool on another machine needs a copy of {authority}, to trust the server."
    if "sslcert" in owner or "sslkey" in owner:
        yield (
            "The owner's client certificate and key are not in this URL. If the server demands "
            "them, give the reader its own."
        )


def _require_embedded(settings: Settings) -> None:
    if settings.database_url:
        raise InputError("PVFLEET_DATABASE_URL names a server that pvfleet does not start or stop.")
