"""Create the embedded server's data folder, and start and stop PostgreSQL on it."""

import fcntl
import os
import secrets
import shutil
import signal
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote

import psycopg

from pvfleet.atomic_write import sync_folder, write_atomically
from pvfleet.errors import DatabaseError
from pvfleet.store.embedded.os_user import OsUser
from pvfleet.store.embedded.programs import ProgramSearch
from pvfleet.store.embedded.socket_folder import DEFAULT_PORT, SocketFolder

OWNER = DATABASE = "pvfleet"
# Chosen to be long enough to replay the write-ahead log after a crash.
_TIMEOUT_SECONDS = 300

_CONFIGURATION = """\
# Written by pvfleet at every start. Use ALTER SYSTEM for settings of your own.
listen_addresses = '{address}'
port = {port}
unix_socket_directories = '{sockets}'
timezone = 'UTC'
max_wal_size = 1GB
wal_level = minimal
max_wal_senders = 0
random_page_cost = 1.1
jit = off
# In the data folder, since systemd deletes a user's POSIX shared memory at logout.
dynamic_shared_memory_type = mmap
# A failed statement's text or values could hold a name.
log_min_error_statement = panic
log_error_verbosity = terse
log_checkpoints = off
"""
_PG_HBA = f"""\
local all {OWNER} scram-sha-256
local {DATABASE} all scram-sha-256
host {DATABASE} all 127.0.0.1/32 scram-sha-256
"""


class SocketGoneError(DatabaseError):
    """The server is running, but this process cannot see its socket."""


def check_free(port: int, remedy: str) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise DatabaseError(f"Cannot use port {port}: {error.strerror}. {remedy}") from None


def is_locked(path: Path) -> bool:
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


class Cluster:
    """One PostgreSQL data folder. `EmbeddedServer` holds a lock around every change to it."""

    def __init__(self, folder: Path, programs: ProgramSearch | None = None) -> None:
        self.folder = folder
        self._programs = programs or ProgramSearch()
        self._data = folder / "data"
        self._log = folder / "server.log"
        self._sockets = SocketFolder(folder)

    def exists(self) -> bool:
        return self._data.exists()

    def is_full(self) -> bool:
        """Whether the disk lacks room for two more 16 MB segments of the write-ahead log."""
        return shutil.disk_usage(self.folder).free < 32 * 2**20

    def url(self, *, port: int | None = None) -> str:
        """Return the owner's URL: on loopback if a port is given, else on the private socket."""
        login = f"postgresql://{OWNER}:{(self.folder / 'password').read_text()}"
        if port:
            return f"{login}@127.0.0.1:{port}/{DATABASE}"
        return f"{login}@/{DATABASE}?host={quote(str(self._sockets.path))}&port={DEFAULT_PORT}"

    def create(self) -> None:
        """Run initdb in a staging folder and rename it, so that a kill leaves no partial one."""
        user = OsUser.for_data(self._data)
        programs = self._programs.find(user)
        for abandoned in self.folder.glob("draft-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        staging = self.folder / f"draft-{secrets.token_hex(4)}"
        staging.mkdir(mode=0o700)
        user.chown(staging)
        password = secrets.token_hex(24)
        with write_atomically(self.folder / "password") as file:
            file.write(password.encode())
        setup = f"ALTER ROLE {OWNER} PASSWORD '{password}'\nCREATE DATABASE {DATABASE}\n"
        with user.accessible_path(staging) as (data, descriptors), self._log.open("wb") as log:
            initdb = [f"{programs}/initdb", "-D", data, "-U", OWNER, "-A", "reject", "-E", "UTF8"]
            single = [f"{programs}/postgres", "--single", "-D", data, "-c", "exit_on_error=on"]
            single += ["-c", "log_min_error_statement=panic", "postgres"]
            run = partial(user.run, descriptors=descriptors, log=log)
            made = run(initdb) and run(single, stdin=setup)
        if not made:
            shutil.rmtree(staging, ignore_errors=True)
            raise self._failure("could not be set up")
        (staging / "pg_hba.conf").write_text(_PG_HBA)
        with (staging / "postgresql.conf").open("a") as file:
            file.write("include 'pvfleet.conf'\n")
        staging.rename(self._data)
        sync_folder(self.folder)

    def is_running(self) -> bool:
        # All server processes inherit this lock. Unlike a process ID, it is never stale or reused.
        return is_locked(self.folder / "server.lock")

    def has_lost_shared_memory(self) -> bool:
        """Whether logins fail for that reason, which only a restart cures.

        It can happen to a server that an earlier pvfleet started, with POSIX shared memory.
        """
        try:
            psycopg.connect(self.url(), connect_timeout=10).close()
        except psycopg.OperationalError as error:
            return "could not open shared memory segment" in str(error)
        return False

    def start(self, port: int | None) -> None:
        """Start the server if needed and wait for it. With a port, it also listens on loopback."""
        if self._wait_until_stable():
            return
        if port:
            check_free(port, "Free it, or give it up with `pvfleet db stop`.")
        user = OsUser.for_data(self._data)
        postgres = f"{self._programs.find(user, self._major_version())}/postgres"
        self._prepare(user, port)
        with (
            user.accessible_path(self._data) as (data, descriptors),
            self._log.open("wb") as log,
            (self.folder / "server.lock").open("a") as lock,
            self._sockets.create(user) as socket_lock,
        ):
            fcntl.flock(lock, fcntl.LOCK_EX)
            # The shell exits at once, so the server is not a child process that must be reaped.
            detached = ["/bin/sh", "-c", '"$@" &', "sh", postgres, "-D", data]
            user.run(detached, descriptors=[*descriptors, lock.fileno(), socket_lock], log=log)
        if not self._wait_until_stable():
            raise self._failure("did not start")

    def stop(self) -> None:
        if self.is_running():
            with suppress(ProcessLookupError, IndexError):
                os.kill(int(self._pid_file()[0]), signal.SIGINT)
            self._wait(lambda: not self.is_running(), "did not stop")
        self._sockets.remove()

    def _prepare(self, user: OsUser, port: int | None) -> None:
        if user.is_other_user and self._data.stat().st_uid == 0:  # A home that root copied.
            for path in (self._data, *self._data.rglob("*")):
                user.chown(path)
        self._data.chmod(0o700)
        (self._data / "postmaster.pid").unlink(missing_ok=True)
        address, port = ("127.0.0.1", port) if port else ("", DEFAULT_PORT)
        text = _CONFIGURATION.format(address=address, port=port, sockets=self._sockets.path)
        with write_atomically(self._data / "pvfleet.conf") as file:
            file.write(text.encode())

    def _major_version(self) -> int:
        """Return the version that made the data folder. No other major version can open it."""
        file = self._data / "PG_VERSION"
        text = file.read_text(errors="replace").strip()
        if not text.isdecimal():
            raise DatabaseError(f"{file} is damaged. Restore a backup into a new home.")
        return int(text)

    def _wait_until_stable(self) -> bool:
        """Wait for any start, stop or crash recovery to end; return whether the server is up."""
        self._wait(lambda: not self.is_running() or self._is_ready(), "does not answer")
        return self.is_running()

    def _is_ready(self) -> bool:
        if (lines := self._pid_file())[7:8] != ["ready"]:
            return False
        try:
            return self._sockets.answers(port=int(lines[3]))
        except FileNotFoundError:
            if self.is_running() and self._pid_file()[7:8] == ["ready"]:
                raise SocketGoneError(
                    f"The embedded database is running, but its socket in {self._sockets.path} is "
                    "gone or hidden. Stop the other pvfleet processes of this home, such as "
                    "`serve`, and give them all the same /tmp."
                ) from None
            return False

    def _pid_file(self) -> list[str]:
        """Read postmaster.pid, whose lines 1, 4 and 8 are the process ID, port and state."""
        try:
            text = (self._data / "postmaster.pid").read_text(errors="replace")
        except FileNotFoundError:
            return []
        return [line.strip() for line in text.splitlines()]

    def _wait(self, condition: Callable[[], bool], problem: str) -> None:
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while not condition():
            if time.monotonic() > deadline:
                raise self._failure(problem)
            time.sleep(0.01)

    def _failure(self, problem: str) -> DatabaseError:
        if self.is_full():
            cause = "the disk is full. Free some space and try again"
        else:
            lines = self._log.read_text(errors="replace").splitlines()
            errors = [line for line in lines if "FATAL" in line or "error" in line] or lines
            cause = f"{errors[-1].strip() if errors else 'it gave no reason'}. See {self._log}"
        return DatabaseError(f"The embedded database in {self.folder} {problem}: {cause}.")
