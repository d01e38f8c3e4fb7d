"""Ranks a month's lags."""

from datetime import date
from pathlib import Path
from typing import Any

from dayahead.tasks.base import cached, pipeline_task

from dayahead.plan import Plan
from dayahead.steps.select import SelectStep
from dayahead.storage.home import Home
from dayahead.vocabulary import Target


@pipeline_task("select {plan.market.name} {target} {month:%Y-%m}")
def select(home: Home, plan: Plan, target: Target, month: date, cleaned: Path) -> Any:
    return cached(SelectStep(home, plan, target, month, cleaned))
