"""What all tasks share: how they are declared, cached and failed."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed, Failed

from dayahead.errors import DayaheadError
from dayahead.pipeline.cached_step import Step, build_all
from dayahead.pipeline.drivers.workers import compute


def pipeline_task(run_name: str) -> Callable[[Callable[..., Any]], Task[..., Any]]:
    """Return a decorator that declares a task.

    The parquet files are the cache, so Prefect keeps no results that could disagree with them.
    """

    def declare(function: Callable[..., Any]) -> Task[..., Any]:
        return Task(
            without_traceback(function),
            name=function.__name__,
            task_run_name=run_name,
            cache_policy=NO_CACHE,
            persist_result=False,
        )

    return declare


def without_traceback(function: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a foreseen error into a Failed state with its message. Callers still get the exception."""

    @wraps(function)
    def guarded(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except DayaheadError as error:
            return Failed(message=str(error), data=error)

    return guarded


def cached(*steps: Step, here: bool = False) -> Any:
    """Build the steps that are not cached, and return the last one's file.

    `here` keeps the work in this process. If nothing was computed, the task run shows as Cached.
    """
    pending = [step for step in steps if not step.is_cached()]
    computed = bool(pending) and (build_all(pending) if here else compute(build_all, pending))
    return steps[-1].path if computed else Completed(name="Cached", data=steps[-1].path)
