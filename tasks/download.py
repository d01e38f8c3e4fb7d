"""Fetches one series from its operator."""

import os
from typing import Any

from prefect.logging import get_run_logger
from prefect.states import Completed

from dayahead.core.names import Target
from dayahead.errors import DayaheadError
from dayahead.pipeline import gather as gathering
from dayahead.pipeline.request import Request
from dayahead.storage.home import Home
from dayahead.tasks.base import pipeline_task


@pipeline_task("download {request.market.name} {target}")
def download(home: Home, request: Request, target: Target) -> Any:
    # The key is looked up here, so that it is never a parameter.
    outcome = gathering.download(request, target, home.raw, operator_key(request))
    if isinstance(outcome, DayaheadError):
        get_run_logger().warning("%s", outcome)
        return Completed(name="Unavailable", message=str(outcome), data={target: outcome})
    return {target: outcome}


def operator_key(request: Request) -> str | None:
    """From the environment, or else from a Prefect Secret block."""
    if (names := request.key_names) is None:
        return None
    if key := os.environ.get(names.variable):
        return key
    from prefect.blocks.system import Secret

    try:
        secret: Any = Secret.load(names.block)
    except ValueError:
        return None
    return str(secret.get())
