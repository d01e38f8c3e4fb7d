"""The select stage: a ranking of lags for each month."""

from datetime import date
from pathlib import Path

import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core.names import Target
from dayahead.forecasting.history import first_day_needed
from dayahead.forecasting.selection import select_lags
from dayahead.pipeline.cached_step import Step
from dayahead.pipeline.ingest.cleaned_file import stored_series
from dayahead.pipeline.plan import Workload
from dayahead.storage.home import Home
from dayahead.storage.keys import code_version, digest
from dayahead.storage.tables import write_table


def select_month(series: pd.DataFrame, plan: Workload, target: Target, month: date) -> pd.DataFrame:
    """Return the ranking of a target's lags for one month."""
    spec = plan.specs[target]
    return select_lags(at_resolution(series, spec), spec, month, plan.settings.selection)


class SelectStep(Step):
    """Keeps one month's ranking of lags in a file."""

    def __init__(self, home: Home, plan: Workload, target: Target, month: date, cleaned: Path) -> None:
        self.spec, self.settings = plan.specs[target], plan.settings.selection
        self.plan, self.month, self.cleaned = plan, month.replace(day=1), cleaned
        first = first_day_needed(self.spec, self.month, self.settings.days)
        visible = stored_series(cleaned).visible_digest(self.spec, first, self.month)
        key = digest(
            code_version(),
            self.spec.cache_key,
            self.settings,
            self.month,
            visible,
        )
        self.path = home.cache_of(plan.market, target) / "lags" / f"{self.month:%Y-%m}-{key}.parquet"

    def build(self) -> bool:
        series = stored_series(self.cleaned).series
        write_table(self.path, select_month(series, self.plan, self.spec.target, self.month))
        return True
