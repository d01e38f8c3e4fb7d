"""Ranks lags, a month to a step."""

from typing import Any

from dayahead.pipeline.select import SelectStep
from dayahead.tasks.base import cached, pipeline_task


@pipeline_task("select {title}")
def select(title: str, steps: list[SelectStep]) -> Any:
    """Rank the lags for each step's month, and return the last step's file."""
    return cached(*steps)
