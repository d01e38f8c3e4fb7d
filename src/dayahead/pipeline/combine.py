"""The combine stage: the ensemble for a stretch of days, from the members' blocks."""

from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path

import numpy as np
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
from dayahead.storage.tables import Damaged, Table, read_table, write_table


def combine_days(
    series: pd.DataFrame,
    plan: Workload,
    target: Target,
    days: list[date],
    blocks: Iterable[tuple[str, Block]],
) -> Combined:
    """Return the ensemble's forecasts and weights for some days."""
    spec = plan.specs[target]
    series = at_resolution(series, spec)
    return combine(members_of(series, plan, target, blocks), series, spec, days, plan.settings.ensemble)


def members_of(
    series: pd.DataFrame, plan: Workload, target: Target, blocks: Iterable[tuple[str, Block]]
) -> dict[str, pd.DataFrame]:
    """Return the models' forecasts, and the outside forecasts for the same days, by name."""
    return by_model(blocks)[0] | outside_forecasts(series, plan.specs[target], plan.with_windows(plan.days))


def by_model(
    blocks: Iterable[tuple[str, Block]],
) -> tuple[dict[str, pd.DataFrame], dict[str, dict[date, str]]]:
    """Return each model's blocks as one table, and the days that it was left out of."""
    tables: dict[str, list[pd.DataFrame]] = {}
    missed: dict[str, dict[date, str]] = {}
    for name, block in blocks:
        tables.setdefault(name, []).append(block.forecasts)
        missed.setdefault(name, {}).update(block.left_out)
    columns = ["day", "time", "forecast"]
    return {name: pd.concat(parts, ignore_index=True)[columns] for name, parts in tables.items()}, missed


class CombineStep(Step):
    """The ensemble for some days, as a file. A daily run takes over the days that the last one combined."""

    def __init__(
        self, home: Home, plan: Workload, target: Target, days: list[date], cleaned: Path, blocks: list[Path]
    ) -> None:
        self.spec, self.settings = plan.specs[target], plan.settings.ensemble
        self.plan, self.days, self.cleaned, self.blocks = plan, days, cleaned, blocks
        self.first = first_day_read(self.spec, plan.window(days[0])[0])
        visible = stored_series(cleaned).visible_digest(self.spec, self.first, days[-1])
        members = [file_digest(path) for path in blocks]
        recipe = digest(code_version(), self.spec.cache_key, self.settings)
        folder = home.cache_of(plan.market, target) / "ensemble" / recipe
        self.path = folder / f"{days[-1]}-{digest(days, visible, members)}.parquet"

    def build(self) -> bool:
        series = stored_series(self.cleaned).between(self.first, self.days[-1] + timedelta(self.spec.horizon))
        series = at_resolution(series, self.spec)
        members = members_of(series, self.plan, self.spec.target, map(read_block, self.blocks))
        keys = {} if self.plan.is_backfill else self._day_keys(members)
        earlier, reused = self._earlier_days(keys)
        new = combine(
            members, series, self.spec, [day for day in self.days if day not in reused], self.settings
        )
        combined = Combined.joined([part for part in (*earlier, new) if len(part.forecasts)] or [new])
        weights = combined.weights.astype({"day": str}).to_dict("list")
        write_table(self.path, combined.forecasts, {"weights": weights, "keys": list(keys.values())})
        return True

    def _day_keys(self, members: dict[str, pd.DataFrame]) -> dict[date, str]:
        """Return a digest, for each day, of the readings and the members' forecasts that it draws on."""
        stored, keys = stored_series(self.cleaned), {}
        columns = {name: (own["day"].to_numpy(), own["forecast"].to_numpy()) for name, own in members.items()}
        for day in self.days:
            oldest = self.plan.window(day)[0]
            parts: list[object] = [
                day,
                stored.visible_digest(self.spec, first_day_read(self.spec, oldest), day),
            ]
            for name, (days, values) in columns.items():
                rows = (days >= np.datetime64(oldest)) & (days <= np.datetime64(day))
                parts += [name, days[rows].tobytes(), values[rows].tobytes()]
            keys[day] = digest(*parts)
        return keys

    def _earlier_days(self, keys: dict[date, str]) -> tuple[list[Combined], set[date]]:
        """Return the days of the newest earlier file whose keys still hold, and their ensemble."""
        if not keys:
            return [], set()
        files = [path for path in self.path.parent.glob("*.parquet") if path.name[:10] <= str(self.days[-1])]
        if not files:
            return [], set()
        try:
            table = read_table(max(files))
        except Damaged:
            return [], set()
        days = {day for day, key in keys.items() if key in table.facts["keys"]}
        whole, wanted = _as_combined([table]), pd.to_datetime(sorted(days))
        forecasts, weights = (own[own["day"].isin(wanted)] for own in (whole.forecasts, whole.weights))
        return [Combined(forecasts, weights)], days


def read_combined(paths: list[Path]) -> Combined:
    """Read the files that `CombineStep` wrote as one ensemble."""
    return _as_combined([read_table(path) for path in paths])


def _as_combined(tables: list[Table]) -> Combined:
    weights = pd.concat([pd.DataFrame(table.facts["weights"]) for table in tables], ignore_index=True)
    forecasts = pd.concat([table.frame for table in tables], ignore_index=True)
    return Combined(forecasts, weights.assign(day=pd.to_datetime(weights["day"])))
