"""A month's lag ranking as a file."""

from datetime import date
from pathlib import Path

from dayahead.history import first_day_needed
from dayahead.monthly_lags import select_lags
from dayahead.plan import Plan
from dayahead.steps.base import Step
from dayahead.steps.clean import stored_series
from dayahead.storage.home import Home
from dayahead.storage.keys import code_version, digest
from dayahead.storage.tables import write_table
from dayahead.vocabulary import Target


class SelectStep(Step):
    def __init__(self, home: Home, plan: Plan, target: Target, month: date, cleaned: Path) -> None:
        self.question, self.settings = plan.questions[target], plan.settings.selection
        self.month, self.cleaned = month.replace(day=1), cleaned
        first = first_day_needed(self.question, self.month, self.settings.days)
        visible = stored_series(cleaned).visible_digest(self.question, first, self.month)
        key = digest(
            code_version("dayahead.monthly_lags"), self.question.essence, self.settings, self.month, visible
        )
        self.path = home.cache_of(plan.market, target) / "lags" / f"{self.month:%Y-%m}-{key}.parquet"

    def build(self) -> bool:
        series = stored_series(self.cleaned).series
        write_table(self.path, select_lags(series, self.question, self.month, self.settings))
        return True
