"""The combine stage: the ensemble for a stretch of days, from the members' blocks."""

from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core.names import Target
from dayahead.forecasting.combination.ensemble import Combined, combine
from dayahead.forecasting.combination.forecast_table import first_day_read
from dayahead.forecasting.outside import outside_forecasts
from dayahead.forecasting.runner import Block
from dayahead.pipeline.cached_step import Step
from dayahead.pipeline.ingest.cleaned_file import stored_series
from dayahead.pipeline.plan import Workload
from dayahead.pipeline.train import read_block
from dayahead.storage.home import Home
from dayahead.storage.keys import code_version, digest, file_digest
from dayahead.storage.tables import read_table, write_table


def combine_days(
    series: pd.DataFrame,
    plan: Workload,
    target: Target,
    days: list[date],
    blocks: Iterable[tuple[str, Block]],
) -> Combined:
    spec = plan.specs[target]
    series = at_resolution(series, spec)
    return combine(members_of(series, plan, target, blocks), series, spec, days, plan.settings.ensemble)


def members_of(
    series: pd.DataFrame, plan: Workload, target: Target, blocks: Iterable[tuple[str, Block]]
) -> dict[str, pd.DataFrame]:
    """The models' forecasts, and outside ones for the same days."""
    return by_model(blocks)[0] | outside_forecasts(series, plan.specs[target], plan.with_windows(plan.days))


def by_model(
    blocks: Iterable[tuple[str, Block]],
) -> tuple[dict[str, pd.DataFrame], dict[str, dict[date, str]]]:
    """Each model's blocks as one table, and the days that it was left out of."""
    tables: dict[str, list[pd.DataFrame]] = {}
    missed: dict[str, dict[date, str]] = {}
    for name, block in blocks:
        tables.setdefault(name, []).append(block.forecasts)
        missed.setdefault(name, {}).update(block.left_out)
    columns = ["day", "time", "forecast"]
    return {name: pd.concat(parts, ignore_index=True)[columns] for name, parts in tables.items()}, missed


class CombineStep(Step):
    def __init__(
        self, home: Home, plan: Workload, target: Target, days: list[date], cleaned: Path, blocks: list[Path]
    ) -> None:
        self.spec, self.settings = plan.specs[target], plan.settings.ensemble
        self.plan, self.days, self.cleaned, self.blocks = plan, days, cleaned, blocks
        self.first = first_day_read(self.spec, plan.window(days[0])[0])
        visible = stored_series(cleaned).visible_digest(self.spec, self.first, days[-1])
        members = [file_digest(path) for path in blocks]
        key = digest(code_version(), self.spec.cache_key, self.settings, days, visible, members)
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
