"""The child process that installs a conda package: CHANNEL SPEC PREFIX DOWNLOADS.

py-rattler needs an event loop of its own, which a notebook cannot give it, and starts threads that
the recompute's workers must not inherit. This prints its progress, and last any error, on one line.
"""

import asyncio
import sys
from pathlib import Path

import rattler
from rattler.networking import RetryMiddleware

#: Chosen: ample for the largest package on a slow line, yet a dead connection does end.
_TIMEOUT_SECONDS = 900
_PROGRESS_LINES = 4


class _Progress(rattler.InstallerReporter):
    def __init__(self, total: int) -> None:
        self._total, self._done = total, 0

    def on_transaction_operation_complete(self, operation: int) -> None:
        self._done += 1
        if self._done * _PROGRESS_LINES % self._total < _PROGRESS_LINES:
            print(f"Installed {self._done} of {self._total} packages.", flush=True)


async def _install(channel: str, spec: str, prefix: str, downloads: str) -> None:
    client = rattler.Client([RetryMiddleware(2)], timeout=_TIMEOUT_SECONDS)
    gateway = rattler.Gateway(cache_dir=Path(downloads, "index"), client=client)
    system = rattler.VirtualPackage.detect()
    records = await rattler.solve([channel], [spec], gateway=gateway, virtual_packages=system)
    await rattler.install(
        records,
        prefix,
        cache_dir=Path(downloads, "packages"),
        client=client,
        reporter=_Progress(len(records)),  # type: ignore[abstract]  # The others do nothing.
    )


if __name__ == "__main__":
    try:
        asyncio.run(_install(*sys.argv[1:]))
    except Exception as error:  # noqa: BLE001 - py-rattler's errors have no common base
        root_cause = str(error).rpartition("Caused by:")[2]
        sys.exit(" ".join(root_cause.split()) or type(error).__name__)
