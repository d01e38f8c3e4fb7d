"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import gc
import io
import os
import signal
import sys

from dayahead.cli.app import app
from dayahead.errors import DayaheadError

INTERRUPTED = 130
# New objects before the first search for cycles, which a daily run never reaches, and before each later one.
STARTING_OBJECTS, LATER_OBJECTS = 1_000_000, 200_000  # set by judgement


def main() -> None:
    """Set up the process's signals, threads and garbage collection, and run the command."""
    # A stop by a service manager cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Small matrices gain nothing from threads, which cost time to start.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Redirected on Windows, output has a code page that lacks most letters.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many lasting objects. Searching them for cycles, then and at exit, is wasted time.
    gc.set_threshold(STARTING_OBJECTS, 20, 20)
    gc.callbacks.append(_collect_sooner)
    atexit.register(gc.freeze)
    execute()


def execute(arguments: list[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    try:
        app(arguments)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            print("Interrupted. Finished work is kept, and the same command resumes.", file=sys.stderr)
        raise
    except DayaheadError as error:
        _fail(str(error), error.exit_status)
    except Exception as error:
        if os.environ.get("DAYAHEAD_DEBUG"):
            raise
        _fail(f"{type(error).__name__}: {error}\nSet DAYAHEAD_DEBUG=1 and run again to see where.", 1)


def _collect_sooner(phase: str, info: dict[str, int]) -> None:
    gc.set_threshold(LATER_OBJECTS, 20, 20)


def _fail(message: str, status: int) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)
