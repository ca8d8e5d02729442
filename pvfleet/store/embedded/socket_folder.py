"""The private folder under /tmp that holds the embedded server's socket."""

import fcntl
import hashlib
import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pvfleet.store.embedded.os_user import OsUser

#: PostgreSQL names its socket after its port. Commands always use this port's name, so that they
#: keep working when the port changes.
DEFAULT_PORT = 5432


class SocketFolder:
    def __init__(self, cluster_folder: Path) -> None:
        # A socket's path is limited to about 100 bytes, so it cannot be in the home.
        digest = hashlib.sha256(os.fsencode(cluster_folder.resolve())).hexdigest()[:16]
        self.path = Path(f"/tmp/pvfleet-{digest}")

    @contextmanager
    def create(self, user: OsUser) -> Iterator[int]:
        """Make the folder anew, and yield a descriptor that locks it, for the server to inherit.

        systemd-tmpfiles deletes old files under /tmp, but skips a folder that is locked.
        """
        self.remove()
        self.path.mkdir(mode=0o700)  # Fails rather than use a folder that another user owns.
        user.chown(self.path)
        descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield descriptor
        finally:
            os.close(descriptor)

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)

    def answers(self, port: int) -> bool:
        """Whether the server on this port takes connections under the socket's usual name.

        Links that name to the socket if necessary. Raises FileNotFoundError if there is no socket.
        """
        usual, actual = (self.path / f".s.PGSQL.{number}" for number in (DEFAULT_PORT, port))
        if actual.exists() and not os.path.lexists(usual):
            usual.symlink_to(actual.name)
        with socket.socket(socket.AF_UNIX) as probe:
            try:
                probe.connect(str(usual))
            except ConnectionError:
                return False
        return True
