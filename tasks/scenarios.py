"""Draws a run's joint paths."""

from pathlib import Path
from typing import Any

from dayahead.core.names import Target
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.report import ScenarioStep, TargetFiles
from dayahead.tasks.base import cached, pipeline_task


@pipeline_task("scenarios {plan.market.name}")
def scenarios(plan: Plan, cleaned: Path, files: dict[Target, TargetFiles], manifest: Path) -> Any:
    """Draw a run's joint paths, and return their file."""
    return cached(ScenarioStep(plan, cleaned, files, manifest), here=True)
