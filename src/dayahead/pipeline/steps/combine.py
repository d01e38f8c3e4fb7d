"""The ensemble for a stretch of days, as a file."""

from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from dayahead.core.names import Target
from dayahead.forecasting.combination.ensemble import Combined
from dayahead.forecasting.combination.record import first_day_read
from dayahead.pipeline.combine import combine_days
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.steps.base import Step
from dayahead.pipeline.steps.clean import stored_series
from dayahead.pipeline.steps.train import read_block
from dayahead.storage.home import Home
from dayahead.storage.keys import code_version, digest, file_digest
from dayahead.storage.tables import read_table, write_table


class CombineStep(Step):
    def __init__(
        self, home: Home, plan: Plan, target: Target, days: list[date], cleaned: Path, blocks: list[Path]
    ) -> None:
        self.spec, self.settings = plan.specs[target], plan.settings.ensemble
        self.plan, self.days, self.cleaned, self.blocks = plan, days, cleaned, blocks
        self.first = first_day_read(self.spec, plan.window(days[0])[0])
        visible = stored_series(cleaned).visible_digest(self.spec, self.first, days[-1])
        members = [file_digest(path) for path in blocks]
        code = code_version("dayahead.pipeline.combine"), file_digest(Path(__file__))
        key = digest(code, self.spec.essence, self.settings, days, visible, members)
        self.path = home.cache_of(plan.market, target) / "ensemble" / f"{days[0]:%Y-%m}-{key}.parquet"

    def build(self) -> bool:
        series = stored_series(self.cleaned).between(self.first, self.days[-1] + timedelta(self.spec.horizon))
        combined = combine_days(series, self.plan, self.spec.target, self.days, map(read_block, self.blocks))
        weights = combined.weights.astype({"day": str}).to_dict("list")
        write_table(self.path, combined.forecasts, {"weights": weights})
        return True


def read_combined(paths: list[Path]) -> Combined:
    tables = [read_table(path) for path in paths]
    weights = pd.concat([pd.DataFrame(table.facts["weights"]) for table in tables], ignore_index=True)
    forecasts = pd.concat([table.frame for table in tables], ignore_index=True)
    return Combined(forecasts, weights.assign(day=pd.to_datetime(weights["day"])))
