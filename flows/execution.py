"""Where a run keeps its files, and what it runs on."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from pydantic import Field

from dayahead.errors import InputError
from dayahead.pipeline.drivers.workers import default_workers, worker_processes
from dayahead.schema import Strict


class Execution(Strict):
    """Where files are kept and what does the work."""

    home: str | None = Field(default=None, description="The folder for data/ and artifacts/.")
    config: str | None = Field(default=None, description="A TOML file of settings over the defaults.")
    workers: int | None = Field(
        default=None, ge=1, le=256, description="Local processes; by default one a core."
    )
    dask: str | None = Field(
        default=None, description="A Dask scheduler whose workers share the home folder."
    )

    def check(self) -> None:
        """Raise an error if Dask is asked for but not installed."""
        if self.dask and not find_spec("prefect_dask"):
            raise InputError("--dask needs the package prefect-dask. Install dayahead with its `dask` extra.")


@contextmanager
def task_runner(execution: Execution) -> Iterator[TaskRunner[Any]]:
    """Yield a runner on Dask or on local processes.

    It is chosen by a parameter, so that a deployment can choose it too.
    """
    execution.check()
    with ExitStack() as stack:
        if execution.dask:
            from dayahead.flows.cluster import dask_runner

            runner = stack.enter_context(dask_runner(execution.dask))
        else:
            workers = execution.workers or default_workers()
            # A spare thread has the next task ready when a process comes free.
            runner = stack.enter_context(ThreadPoolTaskRunner(max_workers=workers + (workers > 1)))
            stack.enter_context(worker_processes(workers))
        yield runner
