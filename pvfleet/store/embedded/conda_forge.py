"""Install conda-forge's PostgreSQL into a cache, once, however many commands ask at a time."""

import fcntl
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import platformdirs

#: Root's cache. Its own home is closed to the account that runs the server.
SHARED_CACHE = Path("/var/cache/pvfleet")
_CHANNEL = "conda-forge"
_INSTALLER = Path(__file__).with_name("rattler_process.py")


class InstallError(Exception):
    """The message is the cause, for the middle of a sentence."""


def programs(version: int, say: Callable[[str], None]) -> Path:
    """Return the bin folder of this major version, installing it first if the cache lacks it."""
    cache = SHARED_CACHE if os.geteuid() == 0 else platformdirs.user_cache_path("pvfleet")
    # A conda prefix cannot be moved, so a file marks it as complete.
    prefix = cache / f"postgresql-{version}"
    complete = prefix / "complete"
    try:
        if not complete.exists():
            _make_folder(cache)
            with (cache / "install.lock").open("a") as lock:
                _lock(lock.fileno(), say)
                if not complete.exists():
                    say(f"Installing PostgreSQL {version} from conda-forge into {prefix}, once.")
                    _install(version, prefix, lock.fileno(), say)
                    os.sync()
                    complete.touch()
    except OSError as error:
        raise InstallError(f"cannot write in {cache}: {error.strerror}") from None
    return prefix / "bin"


def _make_folder(cache: Path) -> None:
    if not cache.exists():
        cache.mkdir(parents=True, exist_ok=True)
        cache.chmod(0o755)


def _lock(descriptor: int, say: Callable[[str], None]) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        say("Waiting for another command, which is installing PostgreSQL.")
        fcntl.flock(descriptor, fcntl.LOCK_EX)


def _install(version: int, prefix: Path, lock: int, say: Callable[[str], None]) -> None:
    downloads = prefix.with_name("downloads")
    for left_by_a_killed_run in (prefix, downloads):
        shutil.rmtree(left_by_a_killed_run, ignore_errors=True)
    cause = "the installer was stopped"
    with subprocess.Popen(
        [sys.executable, "-P", _INSTALLER, _CHANNEL, f"postgresql {version}.*", prefix, downloads],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        # It needs the proxy and certificate settings, and none of pvfleet's secrets.
        env={name: text for name, text in os.environ.items() if not name.startswith("PVFLEET_")},
        # If this process is killed, the installer holds the lock until it too has ended.
        pass_fds=[lock],
        umask=0o022,
    ) as installer:
        assert installer.stdout
        for line in filter(None, map(str.strip, installer.stdout)):
            if line.startswith("Installed "):
                say(line)
            else:
                cause = line.rstrip(".")
    shutil.rmtree(downloads, ignore_errors=True)
    if installer.returncode:
        shutil.rmtree(prefix, ignore_errors=True)
        raise InstallError(cause)
