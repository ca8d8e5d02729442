"""Running the `pvfleet` command: in this process for speed, or as a process of its own."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import pytest

from pvfleet.cli import run


@dataclass(frozen=True)
class Result:
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refusal(self):
        """The one message of a command that exited with status 1."""
        assert self.status == 1, self
        assert self.err.count("error: ") == 1
        assert "Traceback" not in self.err
        return self.err.partition("error: ")[2]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=90):
    """Returns the condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while (asked := time.monotonic()) < deadline:
        if found := condition():
            return found
        # A costly question, such as one that logs in, must leave the cores to what it waits for.
        cost = time.monotonic() - asked
        time.sleep(min(0.01 + 8 * cost, 0.25))
    pytest.fail("gave up waiting")


@pytest.fixture
def cli(capsys):
    def invoke(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            run([str(argument) for argument in arguments])
        return Result(stop.value.code or 0, *capsys.readouterr())

    return invoke


@pytest.fixture
def spawn():
    """Starts pvfleet, or another `program`, and kills its process group when the test ends."""
    started = []

    def start(*arguments, program=(sys.executable, "-m", "pvfleet"), **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        command = [*program, *map(str, arguments)]
        started.append(subprocess.Popen(command, start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        with process:
            pass


def finish(process):
    out, err = process.communicate(timeout=180)
    return Result(process.returncode, out, err)
