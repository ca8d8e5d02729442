"""Share the embedded server between processes: the first starts it and the last stops it.

Each holds a shared lock on `users.lock`, which the kernel releases however the process ends.
"""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pvfleet.atomic_write import write_atomically
from pvfleet.errors import DatabaseError
from pvfleet.store.embedded.cluster import Cluster, SocketGoneError, check_free, is_locked
from pvfleet.store.embedded.programs import Notify, ProgramSearch


class EmbeddedServer:
    def __init__(
        self, home: Path, notify: Notify | None = None, postgres_bin: Path | None = None
    ) -> None:
        self.home = home
        self._notify = notify
        self._cluster = Cluster(home / "postgres", ProgramSearch(postgres_bin, notify))
        #: Exists from `db start` to `db stop`, and holds the port if there is one.
        self._hold_file = self._cluster.folder / "held"
        self._users_file = self._cluster.folder / "users.lock"
        self._user_lock: IO[str] | None = None

    def exists(self) -> bool:
        with self._explain_os_errors():
            return self._cluster.exists()

    def is_full(self) -> bool:
        return self._cluster.is_full()

    def join(self) -> None:
        """Register as a user of the server, creating or starting it if needed. Idempotent."""
        with self._exclusive():
            if not self._cluster.exists():
                self._cluster.create()
            if self._user_lock is None:
                self._user_lock = self._users_file.open("a")
                fcntl.flock(self._user_lock, fcntl.LOCK_SH)
            try:
                self._cluster.start(self.port)
            except SocketGoneError:
                # Another process may see the socket in a /tmp of its own, and be at work.
                if self._has_other_users():
                    raise
                self._restart("lost its socket")

    def recover(self) -> None:
        """After a failed connection, start the server if it died, or restart it if it is broken."""
        self.join()
        with self._exclusive():
            if self._cluster.has_lost_shared_memory():
                self._restart("lost its shared memory")

    def leave(self) -> None:
        if self._user_lock is not None:
            with self._exclusive():
                self._user_lock.close()
                self._user_lock = None
                self._stop_if_unused()

    def hold(self, port: int | None) -> None:
        """Keep the server running until `release`. Changing the port restarts it."""
        with self._exclusive():
            if port and port != self.port:
                check_free(port, "Choose another.")
                self._cluster.stop()
            port = port or self.port
            with write_atomically(self._hold_file) as file:
                file.write(str(port or "").encode())
            self._cluster.start(port)

    def release(self) -> bool:
        """Undo `hold`, and return whether the server stopped. If not, its last user stops it."""
        if not self.exists():
            return True
        with self._exclusive():
            self._hold_file.unlink(missing_ok=True)
            return self._stop_if_unused()

    def is_kept_running(self) -> bool:
        """Whether `db start` or another process keeps the server running."""
        with self._exclusive():
            if self._user_lock is None:
                return self._cluster.is_running()
            return self._hold_file.exists() or self._has_other_users()

    @property
    def port(self) -> int | None:
        text = self._hold_file.read_text() if self._hold_file.exists() else ""
        return int(text or 0) or None

    def url(self, *, for_tools: bool = False) -> str:
        """Return the owner's URL. With `for_tools`, it uses the loopback port if there is one."""
        with self._explain_os_errors():
            return self._cluster.url(port=self.port if for_tools else None)

    def _restart(self, problem: str) -> None:
        self._cluster.stop()
        self._cluster.start(self.port)
        if self._notify:
            text = f"Restarted the embedded server in {self.home}, which had {problem}."
            self._notify("server_restarted", text)

    def _has_other_users(self) -> bool:
        assert self._user_lock
        fcntl.flock(self._user_lock, fcntl.LOCK_UN)
        try:
            return is_locked(self._users_file)
        finally:
            fcntl.flock(self._user_lock, fcntl.LOCK_SH)

    def _stop_if_unused(self) -> bool:
        if is_locked(self._users_file) or self._hold_file.exists():
            return False
        self._cluster.stop()
        return True

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        with self._explain_os_errors():
            self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._cluster.folder.mkdir(mode=0o700, exist_ok=True)
            with (self._cluster.folder / "turn.lock").open("a") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield

    @contextmanager
    def _explain_os_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            where = f" ({error.filename})" if error.filename else ""
            raise DatabaseError(
                f"Cannot use the embedded database in {self.home}: {error.strerror}{where}. "
                "PVFLEET_HOME must be a folder that you can write, on a disk with free space."
            ) from None
