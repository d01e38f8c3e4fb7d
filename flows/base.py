"""Declares the forecast and backfill flows, with their shared hooks and the Degraded state."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.states import Completed
from pydantic_core import to_jsonable_python

from dayahead.flows.progress import announce
from dayahead.schema import Strict
from dayahead.tasks.base import without_traceback

P = ParamSpec("P")
R = TypeVar("R")
Hook = Callable[[Flow[..., Any], FlowRun, State[Any]], None]
DEGRADED = "Degraded"
PLAIN = (str, bool, date, Strict, type(None))


class _Flow(Flow[P, R]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters as JSON, as Prefect does, but without its slow import of FastAPI."""
        if all(isinstance(value, PLAIN) for value in parameters.values()):
            return to_jsonable_python(parameters)
        return super().serialize_parameters(parameters)


def _with_status(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a degraded run end in a state of its own, which an automation can match.

    Callers still get the run.
    """

    @wraps(function)
    def judged(*args: Any, **kwargs: Any) -> Any:
        outcome = function(*args, **kwargs)
        runs = outcome if isinstance(outcome, list) else [outcome]
        reasons = " ".join(dict.fromkeys(reason for run in runs for reason in run.reasons))
        return Completed(name=DEGRADED, message=reasons, data=outcome) if reasons else outcome

    return judged


def pipeline_flow(
    run_name: Callable[[], str], on_trouble: Sequence[Hook] = ()
) -> Callable[[Callable[P, R]], Flow[P, R]]:
    """Declare a flow that returns a Run or a list of them. `on_trouble` hears of failures and crashes."""

    def declare(function: Callable[P, R]) -> Flow[P, R]:
        return _Flow(
            without_traceback(_with_status(function)),
            name=function.__name__,
            flow_run_name=run_name,
            persist_result=False,
            on_completion=[announce],
            on_failure=[*on_trouble, announce],
            on_crashed=[*on_trouble, announce],
        )

    return declare
