"""The train stage: a family of models' forecasts for a month's days."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core.names import Target
from dayahead.core.notices import from_records, to_records
from dayahead.forecasting.history import first_day_needed
from dayahead.forecasting.ranking import lags_of
from dayahead.forecasting.runner import NO_LAGS, Block, Fits, Job, Lags, Runner, run_together
from dayahead.models.base import Detail, Model
from dayahead.pipeline.cached_step import Step
from dayahead.pipeline.ingest.cleaned_file import stored_series
from dayahead.pipeline.plan import Workload
from dayahead.storage.fits import FitStore
from dayahead.storage.home import Home
from dayahead.storage.keys import code_version, digest
from dayahead.storage.tables import Damaged, read_table, write_table
from dayahead.view import Floats


def lags_for(plan: Workload, target: Target, name: str, ranking: pd.DataFrame | None) -> Lags:
    return lags_of(ranking, target) if ranking is not None and name in plan.selecting else NO_LAGS


class Asked(NamedTuple):
    """What one model brings to its family's month."""

    name: str
    lags: Lags
    known: Mapping[str, Floats] = {}  # earlier forecasts, by the digest of their view
    fits: Fits | None = None


def train_family(
    series: pd.DataFrame, plan: Workload, target: Target, family: Sequence[Asked], days: list[date]
) -> list[tuple[Block, Runner]]:
    """Each model's block, and its runner, which still has the month's fit."""
    spec = plan.specs[target]
    series = at_resolution(series, spec)
    shared: dict[Any, Any] = {}
    jobs = [
        Job(Runner(plan.settings.model(name), series, spec, fits, shared), lags, known)
        for name, lags, known, fits in family
    ]
    return [(block, job.runner) for block, job in zip(run_together(jobs, days), jobs, strict=True)]


class TrainStep(Step):
    def __init__(
        self,
        home: Home,
        plan: Workload,
        target: Target,
        name: str,
        days: list[date],
        cleaned: Path,
        lags: Path | None,
    ) -> None:
        self.plan, self.name, self.days, self.cleaned = plan, name, days, cleaned
        self.model, self.spec = plan.settings.model(name), plan.specs[target]
        self.lags = lags_for(plan, target, name, _ranking(lags) if lags else None)
        self.first = first_day_needed(self.spec, days[0], self.model.history_days)
        recipe = digest(code_version(), self.name, self.model.settings, self.spec.cache_key)
        visible = stored_series(cleaned).visible_digest(
            self.spec, self.first, days[-1], self.model.univariate
        )
        folder = home.cache_of(plan.market, target) / name / f"{days[0]:%Y-%m}-{recipe}"
        # Forecasts are a horizon apart, so only blocks with the same phase can have days in common.
        self.phase = days[0].toordinal() % self.spec.horizon
        self.path = folder / f"{self.phase}-{digest(days, self.lags, visible)}.parquet"
        explained = days[-1] == plan.days[-1] and type(self.model).explain is not Model.explain
        self.details = _details_path(self.path) if explained else None
        # Only a month that has days to come will need its fit again.
        unfinished = days[-1] == plan.days[-1] and (days[-1] + timedelta(1)).day > 1
        fits = folder.parents[1] / ("fits" if self.spec.horizon == 1 else "window-fits") / f"{days[0]:%Y-%m}"
        # A longer horizon replays other days of the window tomorrow, so it needs all the window's months.
        replays = self.spec.horizon > 1 and not plan.is_backfill
        oldest = f"{min(plan.blocks):%Y-%m}" if replays else None
        store = FitStore(fits, recipe, self.model.stored, unfinished or replays, oldest)
        self.fits = store if self.model.stored else None

    def is_cached(self) -> bool:
        return super().is_cached() and (self.details is None or read_details(self.path) is not None)

    def build(self) -> bool:
        return FamilyStep([self]).build()

    def asked(self) -> Asked:
        return Asked(self.name, self.lags, self._earlier_days(), self.fits)

    def write(self, block: Block, runner: Runner) -> None:
        if self.details:
            write_table(self.details, block.forecasts[:0], {"details": self._explained(runner, block)})
        left_out = dict(zip(map(str, block.left_out), to_records(block.left_out.values()), strict=True))
        write_table(
            self.path, block.forecasts, {"model": self.name, "left_out": left_out, "crashed": block.crashed}
        )

    def _earlier_days(self) -> dict[str, Floats]:
        """Forecasts of this month by the same code and settings, under the digest of what each saw."""
        known = {}
        for path in self.path.parent.glob(f"{self.phase}-*.parquet"):
            with contextlib.suppress(Damaged):
                for key, values in read_table(path).frame.groupby("key")["forecast"]:
                    known[str(key)] = values.to_numpy()
        return known

    def _explained(self, runner: Runner, block: Block) -> list[dict[str, Any]]:
        if self.days[-1] in block.left_out:
            return []
        try:
            details = runner.explain(runner.view(self.days[-1], self.lags))
        except Exception as error:  # diagnostics are not worth a forecast
            details = [Detail("No diagnostics", "table", {"cause": [f"{type(error).__name__}: {error}"]})]
        return [asdict(detail) for detail in details]


class FamilyStep(Step):
    """The steps of a family's models for one month. Those not yet cached are built together."""

    def __init__(self, steps: Sequence[TrainStep]) -> None:
        self.steps, self.path = steps, steps[-1].path

    def is_cached(self) -> bool:
        return all(step.is_cached() for step in self.steps)

    def build(self) -> bool:
        steps = [step for step in self.steps if not step.is_cached()] or self.steps
        one, first = steps[0], min(step.first for step in steps)
        series = stored_series(one.cleaned).between(first, one.days[-1] + timedelta(one.spec.horizon))
        trained = train_family(series, one.plan, one.spec.target, [step.asked() for step in steps], one.days)
        for step, (block, runner) in zip(steps, trained, strict=True):
            step.write(block, runner)
        return any(block.trained > 0 or block.left_out for block, _ in trained)


@lru_cache(maxsize=4)
def _ranking(path: Path) -> pd.DataFrame:
    """Each model of a family reads the same few files, whose names fix their content."""
    return read_table(path).frame


def read_block(path: Path) -> tuple[str, Block]:
    table = read_table(path)
    stored = table.facts["left_out"]
    left_out = dict(zip(map(date.fromisoformat, stored), from_records(stored.values()), strict=True))
    return table.facts["model"], Block(table.frame, left_out)


def read_details(block: Path) -> list[Detail] | None:
    try:
        return [Detail(**detail) for detail in read_table(_details_path(block)).facts["details"]]
    except Damaged:
        return None


def _details_path(block: Path) -> Path:
    return block.parent / "details" / block.name
