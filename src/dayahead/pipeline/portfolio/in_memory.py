"""Reads and forecasts a portfolio with no Prefect, for the Python API and for `clean`."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.pipeline.drivers.workers import compute, worker_processes
from dayahead.pipeline.ingest.download import download, to_download
from dayahead.pipeline.ingest.gather import MARKET_ATTRIBUTE
from dayahead.pipeline.portfolio.intake import Intake, take_in, with_places
from dayahead.pipeline.portfolio.plan import PortfolioPlan, state_folder
from dayahead.pipeline.portfolio.report import PortfolioOutcome
from dayahead.pipeline.portfolio.results import cleaned_table, scenario_table
from dayahead.pipeline.portfolio.run import forecast_portfolio
from dayahead.pipeline.portfolio.shards import Shard, ShardResult, forecast_shard
from dayahead.pipeline.portfolio.sources import groups_of
from dayahead.pipeline.portfolio.totals import TotalForecast, TotalInputs, forecast_total
from dayahead.pipeline.request import Request
from dayahead.sources.registry import KeyFinder, key_from_environment
from dayahead.storage.export import for_users, write_output
from dayahead.storage.home import Home


@dataclass(frozen=True)
class PortfolioInMemory:
    """Hands shards and totals to worker processes as they are, with no files."""

    threads: ThreadPoolExecutor

    def shards(self, shards: list[Shard], plan: PortfolioPlan) -> Iterator[ShardResult]:
        return self._map(forecast_shard, shards, plan)

    def totals(self, totals: list[TotalInputs], plan: PortfolioPlan) -> Iterator[TotalForecast]:
        return self._map(forecast_total, totals, plan)

    def _map(self, function: Callable[..., Any], items: Sequence[Any], plan: PortfolioPlan) -> Iterator[Any]:
        return self.threads.map(lambda item: compute(function, item, plan), items)


def load_portfolio(
    request: Request,
    home: str | Path | None,
    source: object = None,
    groups: object = None,
    key: KeyFinder = key_from_environment,
) -> Intake:
    """Download and read a portfolio. Its state is kept only if a `home` is named.

    A `source` or `groups` that is a DataFrame stands for the files that the request would name.
    """
    frame, table = (given if isinstance(given, pd.DataFrame) else None for given in (source, groups))
    folders, listed = Home.at(home), groups_of(request, table)
    everywhere = with_places(request, listed)
    downloads = {name: download(everywhere, name, folders.raw, key) for name in to_download(everywhere)}
    state = state_folder(folders, request) if home else None
    return take_in(request, listed, downloads, folders.raw, frame, state)


def cleaned_portfolio(intake: Intake, request: Request) -> pd.DataFrame:
    """Return the cleaned series as one long table, with the `attrs` that a single series has."""
    market = intake.plan.market
    frame = for_users(cleaned_table(intake, request), market)
    frame.attrs = {
        "notes": [
            *intake.notices,
            *(f"{name} is left out: {why}" for name, (_, why) in intake.unreadable.items()),
        ],
        "units": {"load": unit} if (unit := market.series["load"].unit) else {},
        MARKET_ATTRIBUTE: market.model_dump(mode="json"),
    }
    return frame


def forecast_in_memory(intake: Intake, workers: int = 1, scenarios: str | None = None) -> PortfolioOutcome:
    """Forecast a portfolio, and write its joint paths if a file is named."""
    with worker_processes(workers), ThreadPoolExecutor(workers) as threads:
        made = forecast_portfolio(intake, PortfolioInMemory(threads))
    if scenarios:
        write_output(scenario_table(made), scenarios)
    return PortfolioOutcome.of(made, intake, datetime.now(UTC))
