"""Combines the members over a year's days."""

from pathlib import Path
from typing import Any

from dayahead.core.names import Target
from dayahead.pipeline.combine import CombineStep
from dayahead.pipeline.plan import Workload
from dayahead.storage.home import Home
from dayahead.tasks.base import cached, pipeline_task


@pipeline_task("combine {plan.market.name} {target} {year}")
def combine(home: Home, plan: Workload, target: Target, year: int, cleaned: Path, blocks: list[Path]) -> Any:
    """Combine the members' blocks for a year's days, and return the ensemble's file."""
    return cached(CombineStep(home, plan, target, plan.ensemble_days[year], cleaned, blocks))
