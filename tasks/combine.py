"""Combines the members over a year's days."""

from pathlib import Path
from typing import Any

from dayahead.plan import Plan
from dayahead.steps.combine import CombineStep
from dayahead.storage.home import Home
from dayahead.tasks.base import cached, pipeline_task
from dayahead.vocabulary import Target


@pipeline_task("combine {plan.market.name} {target} {year}")
def combine(home: Home, plan: Plan, target: Target, year: int, cleaned: Path, blocks: list[Path]) -> Any:
    return cached(CombineStep(home, plan, target, plan.ensemble_days[year], cleaned, blocks))
