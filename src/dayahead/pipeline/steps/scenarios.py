"""A run's joint paths, as a file beside its report."""

from pathlib import Path

import pandas as pd

from dayahead.core.names import Target
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.scenarios import scenario_table
from dayahead.pipeline.steps.base import Step
from dayahead.pipeline.steps.report import TargetFiles, read_outcomes, read_paths
from dayahead.storage.tables import write_table


class ScenarioStep(Step):
    def __init__(self, plan: Plan, cleaned: Path, files: dict[Target, TargetFiles], manifest: Path) -> None:
        self.plan, self.cleaned, self.files = plan, cleaned, files
        self.path = manifest.with_name("scenarios.parquet")  # the report's key covers all that paths need

    def build(self) -> bool:
        plan, tables = self.plan, []
        for target in read_outcomes(plan, self.files)[0]:
            paths = read_paths(plan, target, self.cleaned, self.files[target])
            tables.append(scenario_table(paths, target, plan.market))
        write_table(self.path, pd.concat(tables, ignore_index=True))
        return True
