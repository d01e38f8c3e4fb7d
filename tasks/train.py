"""Runs one model, a month to a step."""

from typing import Any

from dayahead.pipeline.train import TrainStep
from dayahead.tasks.base import cached, pipeline_task


@pipeline_task("train {title}")
def train(title: str, steps: list[TrainStep]) -> Any:
    return cached(*steps)
