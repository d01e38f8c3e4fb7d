"""Runs one model on one block of days."""

from datetime import date
from pathlib import Path
from typing import Any

from dayahead.tasks.base import cached, pipeline_task

from dayahead.plan import Plan
from dayahead.steps.train import TrainStep
from dayahead.storage.home import Home
from dayahead.vocabulary import Target


@pipeline_task("train {plan.market.name} {target} {model} {month:%Y-%m}")
def train(
    home: Home, plan: Plan, target: Target, model: str, month: date, cleaned: Path, lags: Path | None
) -> Any:
    return cached(TrainStep(home, plan, target, model, plan.blocks[month], cleaned, lags))
