"""Cleans what was downloaded."""

from typing import Any

from dayahead.pipeline.ingest.cleaned_file import CleanStep
from dayahead.pipeline.ingest.download import Downloads, merged
from dayahead.pipeline.request import Request
from dayahead.storage.home import Home
from dayahead.tasks.base import cached, pipeline_task


@pipeline_task("clean {request.label}")
def clean(home: Home, request: Request, downloads: list[Downloads]) -> Any:
    """Clean the downloads, and return the file of the cleaned series."""
    return cached(CleanStep(home, request, merged(downloads)), here=True)
