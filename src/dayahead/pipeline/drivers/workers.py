"""Worker processes for training. Threads would share one interpreter lock; these import no Prefect."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import psutil
from threadpoolctl import threadpool_limits

from dayahead.errors import DayaheadError

T = TypeVar("T")
# One BLAS thread each: more would fight over the cores, and could change the last digits.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_pools: list[Any] = []
_launch: dict[str, Any] = {"env": ONE_THREAD}


def default_workers() -> int:
    """Return the number of cores that this process may use, up to 8."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 8)


def import_ahead(modules: Iterable[str]) -> None:
    """Have workers fork from a process that starts importing now, on the core that start-up leaves idle.

    For the command line only: such workers import the main script again, which a user's may not allow.
    """
    # On macOS, a fork after the system's numerical libraries have loaded can crash.
    if sys.platform == "darwin" or "forkserver" not in multiprocessing.get_all_start_methods():
        return
    from multiprocessing import forkserver

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(list(modules))
    os.environ.update(ONE_THREAD)
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited, so Ctrl-C prints no traceback there
    forkserver.ensure_running()
    signal.signal(signal.SIGINT, handler)
    _launch.update(env=None, context=context)


@contextmanager
def worker_processes(count: int) -> Iterator[None]:
    """Make `compute` use `count` processes within this context. They start with the first work."""
    if count <= 1:
        yield
        return
    from loky import ProcessPoolExecutor

    # loky takes a worker's late imports for a leak and replaces it, which loses nothing.
    warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=(os.getpid(),), **_launch)
    _pools.append(pool)
    try:
        yield
    finally:
        _pools.remove(pool)
        pool.shutdown(kill_workers=True)


def compute(function: Callable[..., T], *arguments: Any) -> T:
    """Call a function in a worker process if there are any, and otherwise here."""
    if not _pools:
        with threadpool_limits(1):
            return function(*arguments)
    from loky import BrokenProcessPool

    try:
        return _pools[-1].submit(function, *arguments).result()
    except BrokenProcessPool:
        raise DayaheadError(
            "A worker process was killed, perhaps for lack of memory. Run again, with fewer --workers "
            "if it recurs: finished work is kept."
        ) from None


def when_orphaned(parent: int, action: Callable[[], object]) -> None:
    """Call `action` once the parent process is gone. A parent that is killed cannot stop its children."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        action()

    threading.Thread(target=watch, daemon=True).start()


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    gc.freeze()  # a search for cycles would copy every page shared with the process it forked from
    when_orphaned(parent, lambda: os._exit(1))
