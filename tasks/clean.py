"""Cleans what was downloaded."""

from typing import Any

from dayahead.gathering import Downloads
from dayahead.request import Request
from dayahead.steps.clean import CleanStep
from dayahead.storage.home import Home
from dayahead.tasks.base import cached, pipeline_task


@pipeline_task("clean {request.label}")
def clean(home: Home, request: Request, downloads: list[Downloads]) -> Any:
    merged = {target: outcome for part in downloads for target, outcome in part.items()}
    return cached(CleanStep(home, request, merged), here=True)
