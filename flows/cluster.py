"""Runs tasks on a Dask cluster, and gives up on one that has no workers."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any

from distributed import Client
from prefect.logging import get_run_logger
from prefect.task_runners import TaskRunner
from prefect_dask import DaskTaskRunner

from dayahead.errors import DayaheadError

# These waits were set by judgement.
CONNECT_SECONDS = 10
WORKER_SECONDS = 45  # without any worker, as time for one to start or restart
POLL_SECONDS = 1


@contextmanager
def dask_runner(address: str) -> Iterator[TaskRunner[Any]]:
    """Yield a task runner on the scheduler at this address."""
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise DayaheadError(f"No Dask scheduler answers at {address}. Start one, or drop --dask.") from None
    logger, done, gave_up = get_run_logger(), threading.Event(), threading.Event()

    def watch(runner: Any) -> None:
        """Close the runner's client if no worker comes, since Dask would wait for ever."""
        seen, told = time.monotonic(), False
        while time.monotonic() - seen < WORKER_SECONDS:
            if _has_workers(client):
                seen, told = time.monotonic(), False
            elif not told:
                text = f"The Dask scheduler at {address} has no workers. Waiting {WORKER_SECONDS} s for one."
                print(text, file=sys.stderr, flush=True)
                logger.warning("%s", text)
                told = True
            if done.wait(POLL_SECONDS):
                return
        gave_up.set()
        runner.client.close()

    with client, DaskTaskRunner(address=address) as runner:
        runner.client  # noqa: B018  connects now, so that the two threads do not both try
        # Without the context, its log would go to another server than the run's.
        watcher = threading.Thread(target=copy_context().run, args=(watch, runner), daemon=True)
        watcher.start()
        try:
            yield runner
        except Exception:
            if not gave_up.is_set():
                raise
            raise DayaheadError(
                f"The Dask scheduler at {address} had no workers for {WORKER_SECONDS} s. Start some with "
                f"`dask worker {address}`, or drop --dask. Finished work is kept."
            ) from None
        finally:
            done.set()
            watcher.join(CONNECT_SECONDS)


def _has_workers(client: Client) -> bool:
    with suppress(OSError):
        return bool(client.nthreads())
    return False
