"""Runs one model, a month to a step."""

from typing import Any

from dayahead.pipeline.train import TrainStep
from dayahead.tasks.base import cached, pipeline_task


@pipeline_task("train {title}")
def train(title: str, steps: list[TrainStep]) -> Any:
    """Train and forecast for each step's month, and return the last step's file."""
    return cached(*steps)
