"""The `pvfleet` command. It parses arguments and prints; `pvfleet.service` does the work.

Each command imports its service when it runs, so that `--help` needs no scientific stack.
"""

import signal
import sys
import traceback
from collections.abc import Sequence
from types import FrameType

from pvfleet.cli.app import app
from pvfleet.cli.output import names_hidden, prepare_output, say, say_error
from pvfleet.errors import BusyError, PvfleetError
from pvfleet.service.processes import tune_process

_EXIT_BUSY = 3


def main() -> None:
    tune_process()
    prepare_output()
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # As it is under nohup.
            signal.signal(number, _exit_on_signal)
    run(sys.argv[1:])


def run(arguments: Sequence[str]) -> None:
    """Run a command, and raise SystemExit with its status."""
    shared, rest = _split_global_options(arguments)
    if "--anonymous" not in shared:
        _run_command([*shared, *rest])
        return
    values = [word.partition("=")[2] for word in arguments if word.startswith("--")]
    with names_hidden([*arguments, *values]):
        try:
            _run_command([*shared, *rest])
        except Exception as error:  # noqa: BLE001 - its message may hold any name, quoted or not
            traceback.print_tb(error.__traceback__)
            say(f"error: a fault in pvfleet ({type(error).__name__}). Please report this.")
            sys.exit(1)


def _run_command(arguments: Sequence[str]) -> None:
    try:
        app(arguments, prog_name="pvfleet")
    except PvfleetError as error:
        say_error(error)
        sys.exit(_EXIT_BUSY if isinstance(error, BusyError) else 1)
    except OSError as error:
        say(f"error: {error.filename or 'Input or output'}: {error.strerror}.", color="red")
        sys.exit(1)


def _exit_on_signal(number: int, _: FrameType | None) -> None:
    """Exit by an exception, so that workers and the embedded server are stopped on the way."""
    sys.exit(128 + number)


def _split_global_options(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Part `--home` and `--anonymous` from the rest, so that they may also follow the command."""
    first: list[str] = []
    rest: list[str] = []
    words = iter(arguments)
    for word in words:
        if word == "--":
            rest += [word, *words]
        elif word == "--home" and (folder := next(words, None)) is not None:
            first += [word, folder]
        elif word == "--anonymous" or word.startswith("--home="):
            first.append(word)
        else:
            rest.append(word)
    return first, rest
