"""How both flows are declared."""

from collections.abc import Callable
from datetime import date
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from pydantic_core import to_jsonable_python

from dayahead.flows.progress import announce
from dayahead.schema import Strict
from dayahead.tasks.base import without_traceback

P = ParamSpec("P")
R = TypeVar("R")
PLAIN = (str, bool, date, Strict, type(None))


class _Flow(Flow[P, R]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Prefect's own gives the same, but imports FastAPI for it, which takes longer than most tasks."""
        if all(isinstance(value, PLAIN) for value in parameters.values()):
            return to_jsonable_python(parameters)
        return super().serialize_parameters(parameters)


def pipeline_flow(run_name: Callable[[], str]) -> Callable[[Callable[P, R]], Flow[P, R]]:
    def declare(function: Callable[P, R]) -> Flow[P, R]:
        return _Flow(
            without_traceback(function),
            name=function.__name__,
            flow_run_name=run_name,
            persist_result=False,
            on_completion=[announce],
            on_failure=[announce],
        )

    return declare
