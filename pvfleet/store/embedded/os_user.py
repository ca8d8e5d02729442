"""Run PostgreSQL's programs as an unprivileged user, since they refuse root."""

import os
import pwd
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self


@dataclass(frozen=True)
class OsUser:
    """The user that the server runs as: the caller, or an unprivileged one in place of root."""

    uid: int
    gid: int

    @classmethod
    def for_data(cls, data: Path) -> Self:
        if os.geteuid() != 0:
            return cls(os.geteuid(), os.getegid())
        if data.exists() and (status := data.stat()).st_uid != 0:
            return cls(status.st_uid, status.st_gid)
        nobody = pwd.getpwnam("nobody")
        return cls(nobody.pw_uid, nobody.pw_gid)

    @property
    def is_other_user(self) -> bool:
        return self.uid != os.geteuid()

    def chown(self, path: Path) -> None:
        if self.is_other_user:
            os.chown(path, self.uid, self.gid, follow_symlinks=False)

    @contextmanager
    def accessible_path(self, folder: Path) -> Iterator[tuple[str, list[int]]]:
        """Yield a path by which this user can open the folder, and the descriptors to pass on.

        An open descriptor bypasses root-only parent folders without changing their permissions.
        """
        if not self.is_other_user:
            yield str(folder), []
            return
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            yield f"/proc/self/fd/{descriptor}/.", [descriptor]
        finally:
            os.close(descriptor)

    def run(
        self,
        command: Sequence[str | Path],
        *,
        descriptors: Sequence[int] = (),
        stdin: str = "",
        log: IO[bytes] | int = subprocess.DEVNULL,
    ) -> bool:
        """Run a command to its end, and return whether it succeeded."""
        return not subprocess.run(
            command,
            input=stdin.encode(),
            stdout=log,
            stderr=log,
            cwd="/",
            # Not the caller's environment: it may hold the master key, or PG* settings.
            env={"PATH": os.defpath, "LC_ALL": "C"},
            pass_fds=descriptors,
            user=self.uid if self.is_other_user else None,
            group=self.gid if self.is_other_user else None,
            extra_groups=[] if self.is_other_user else None,
            # Ctrl-C in one terminal must not stop a server that other commands use.
            start_new_session=True,
            check=False,
        ).returncode
