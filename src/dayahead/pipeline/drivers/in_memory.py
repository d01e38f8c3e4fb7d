"""Drives the stages with no files and no Prefect, for the Python API."""

from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dayahead.core.names import Target
from dayahead.forecasting.runner import Block
from dayahead.pipeline.combine import combine_days
from dayahead.pipeline.drivers.workers import compute
from dayahead.pipeline.ingest.clean import Cleaned, assemble
from dayahead.pipeline.ingest.download import Downloads, download, merged
from dayahead.pipeline.plan import Workload
from dayahead.pipeline.request import Request
from dayahead.pipeline.select import select_month
from dayahead.pipeline.train import Asked, lags_for, train_family
from dayahead.sources.registry import key_from_environment


@dataclass(frozen=True)
class DataInMemory:
    """Runs the download and clean stages as plain calls. `frame` stands for the files, if given."""

    raw: Path
    frame: pd.DataFrame | None = None

    def download(self, request: Request, name: str) -> Downloads:
        return {name: download(request, name, self.raw, key_from_environment)}

    def clean(self, request: Request, downloads: list[Downloads]) -> Cleaned:
        return assemble(request, merged(downloads), self.raw, self.frame)


class Pending(NamedTuple):
    """Work that has been queued on a thread."""

    future: Future[Any]
    model: str | None = None  # whose block it is, of the family that the future trains

    def value(self) -> Any:
        """Wait for the work and return its result. A block comes with its model's name."""
        return (self.model, self.future.result()[self.model]) if self.model else self.future.result()


@dataclass(frozen=True)
class ModelsInMemory:
    """Queues one target's select, train and combine stages on threads.

    Threads start work in the order queued, so work that waits for earlier work cannot block it.
    """

    series: pd.DataFrame
    threads: ThreadPoolExecutor
    plan: Workload
    target: Target

    def select(self, months: list[date]) -> dict[date, Pending]:
        if not self.plan.selecting:
            return {}  # there is no report to show a ranking in
        return {month: Pending(self.threads.submit(self._compute, select_month, month)) for month in months}

    def train(
        self, family: tuple[str, ...], rankings: Mapping[date, Pending]
    ) -> dict[str, dict[date, Pending]]:
        def train(month: date) -> dict[str, Block]:
            ranking = rankings[month].value() if rankings else None
            return self._compute(_train_family, family, self.plan.blocks[month], ranking)

        futures = {month: self.threads.submit(train, month) for month in self.plan.blocks}
        return {name: {month: Pending(future, name) for month, future in futures.items()} for name in family}

    def combine(self, year: int, blocks: list[Pending]) -> Pending:
        def combine() -> Any:
            trained = [block.value() for block in blocks]
            return self._compute(combine_days, self.plan.ensemble_days[year], trained)

        return Pending(self.threads.submit(combine))

    def _compute(self, stage: Any, *arguments: Any) -> Any:
        return compute(stage, self.series, self.plan, self.target, *arguments)


def _train_family(
    series: pd.DataFrame,
    plan: Workload,
    target: Target,
    family: tuple[str, ...],
    days: list[date],
    ranking: pd.DataFrame | None,
) -> dict[str, Block]:
    asked = [Asked(name, lags_for(plan, target, name, ranking)) for name in family]
    trained = train_family(series, plan, target, asked, days)
    return {name: block for name, (block, _) in zip(family, trained, strict=True)}
