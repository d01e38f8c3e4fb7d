"""A portfolio's tasks: read it, forecast its shards and its totals, issue and report."""

from datetime import datetime
from pathlib import Path
from typing import Any

from prefect.states import Completed

from dayahead.options import Options
from dayahead.pipeline.drivers.workers import compute
from dayahead.pipeline.ingest.download import Downloads, merged
from dayahead.pipeline.notices import WHOLE_RUN
from dayahead.pipeline.portfolio.groups import Groups
from dayahead.pipeline.portfolio.handover import work_on
from dayahead.pipeline.portfolio.intake import Intake, take_in
from dayahead.pipeline.portfolio.plan import PortfolioPlan, state_folder
from dayahead.pipeline.portfolio.report import PortfolioOutcome, write_run
from dayahead.pipeline.report import PAGE
from dayahead.pipeline.request import Request
from dayahead.reporting.summary_schema import Digest
from dayahead.storage.bids import write_bid
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.tasks.base import pipeline_task
from dayahead.tasks.record import score_record
from dayahead.tasks.report import publish_digest


@pipeline_task("read {request.label}")
def read(home: Home, request: Request, groups: Groups, downloads: list[Downloads]) -> Intake:
    return take_in(request, groups, merged(downloads), home.raw, state=state_folder(home, request))


@pipeline_task("shard {title}")
def shard(title: str, path: Path, plan: PortfolioPlan) -> Any:
    return _worked(path, plan)


@pipeline_task("totals {title}")
def totals(title: str, path: Path, plan: PortfolioPlan) -> Any:
    return _worked(path, plan)


def _worked(path: Path, plan: PortfolioPlan) -> Any:
    return path if compute(work_on, path, plan) else Completed(name="Cached", data=path)


@pipeline_task("issue {plan.market.name} {plan.days[0]}")
def issue(
    home: Home, plan: PortfolioPlan, outcome: PortfolioOutcome, options: Options, made: datetime
) -> Path:
    """Add the forecast to the record with its status, and write the bid file."""
    issued = Record(home, plan.market).add(plan.days[0], outcome.results, made, {WHOLE_RUN: outcome.warnings})
    write_bid(outcome.results, options.bid, options.bid_column)
    return issued


@pipeline_task("score issued {plan.market.name}")
def score(home: Home, plan: PortfolioPlan, outcome: PortfolioOutcome) -> list[str]:
    """Score the earlier forecasts of the total, and return the warnings."""
    return score_record(home, plan, outcome.total_readings())["load"]


@pipeline_task("report {plan.market.name}")
def report(
    home: Home, plan: PortfolioPlan, outcome: PortfolioOutcome, drift: list[str]
) -> tuple[Path, Digest]:
    folder, digest = write_run(home, outcome, drift)
    publish_digest(home, plan, folder / PAGE, digest)
    return folder, digest
