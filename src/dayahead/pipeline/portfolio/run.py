"""The order of a portfolio's stages. A driver decides where the shards and the totals are computed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from dayahead.core.names import TOTAL
from dayahead.errors import InputError
from dayahead.pipeline.drivers.workers import compute
from dayahead.pipeline.ingest.download import download, to_download
from dayahead.pipeline.portfolio.intake import Intake, take_in, with_places
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.reconcile import reconcile
from dayahead.pipeline.portfolio.shards import (
    SeriesForecast,
    Shard,
    ShardResult,
    failed_series,
    forecast_shard,
)
from dayahead.pipeline.portfolio.sources import groups_of
from dayahead.pipeline.portfolio.totals import (
    TotalForecast,
    TotalInputs,
    borrow_shapes,
    forecast_total,
    total_inputs,
)
from dayahead.pipeline.request import Request
from dayahead.sources.registry import KeyFinder


class PortfolioDriver(Protocol):
    """Each call gives its results in the order of its arguments, so that sums never depend on timing."""

    def shards(self, shards: list[Shard], plan: PortfolioPlan) -> Iterable[ShardResult]: ...

    def totals(self, totals: list[TotalInputs], plan: PortfolioPlan) -> Iterable[TotalForecast]: ...


@dataclass(frozen=True)
class PortfolioInMemory:
    """Drives the stages with no files and no Prefect, for the Python API."""

    threads: ThreadPoolExecutor

    def shards(self, shards: list[Shard], plan: PortfolioPlan) -> Iterator[ShardResult]:
        return self._map(forecast_shard, shards, plan)

    def totals(self, totals: list[TotalInputs], plan: PortfolioPlan) -> Iterator[TotalForecast]:
        return self._map(forecast_total, totals, plan)

    def _map(self, function: Callable[..., Any], items: Sequence[Any], plan: PortfolioPlan) -> Iterator[Any]:
        return self.threads.map(lambda item: compute(function, item, plan), items)


@dataclass(frozen=True)
class PortfolioForecast:
    plan: PortfolioPlan
    series: list[SeriesForecast]  # by name
    totals: list[TotalForecast]  # the total, and then the groups by name


def load_portfolio(
    request: Request,
    raw: Path,
    key: KeyFinder,
    frame: pd.DataFrame | None = None,
    groups_table: pd.DataFrame | None = None,
    state: Path | None = None,
) -> Intake:
    """Download and read a portfolio in one go, with no tasks."""
    groups = groups_of(request, groups_table)
    everywhere = with_places(request, groups)
    downloads = {name: download(everywhere, name, raw, key) for name in to_download(everywhere)}
    return take_in(request, groups, downloads, raw, frame, state)


def forecast_portfolio(intake: Intake, driver: PortfolioDriver) -> PortfolioForecast:
    """Forecast every series, then the totals, and make them add up."""
    plan, whole = intake.plan, ShardResult([], {})
    for result in driver.shards(intake.shards, plan):
        whole.series += result.series
        for name, sums in result.sums.items():
            whole.add_sums(name, sums)
    failed = [failed_series(name, *own, plan) for name, own in intake.unreadable.items()]
    series = sorted([*whole.series, *failed], key=lambda own: own.name)
    borrow_shapes(series, plan)
    if not any(own.member[plan.asked_rows].any() for own in series):
        causes = "".join(f" {own.name}: {own.reason}" for own in series[:1] if own.reason)
        raise InputError(
            f"No series belongs to the portfolio on {plan.days[-1]}.{causes} "
            "Choose a day after its readings begin, or supply more data."
        )
    names = sorted(whole.sums, key=lambda name: (name != TOTAL, name))
    members = {name: [own for own in series if name in (TOTAL, *own.groups)] for name in names}
    inputs = [total_inputs(name, members[name], whole.sums[name], plan) for name in names]
    totals = list(driver.totals(inputs, plan))
    reconcile(series, totals, plan)
    return PortfolioForecast(plan, series, totals)
