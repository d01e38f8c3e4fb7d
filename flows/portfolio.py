"""Drives a portfolio's stages as Prefect tasks, for both flows."""

import shutil
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import Task
from prefect.client.schemas.objects import State
from prefect.logging import get_run_logger
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import quote

from dayahead.errors import DownloadError
from dayahead.flows.execution import Execution, task_runner
from dayahead.flows.ingest import DataTasks, finished, value
from dayahead.flows.progress import follow
from dayahead.flows.stages import Run
from dayahead.pipeline.ingest.download import to_download
from dayahead.pipeline.portfolio import handover
from dayahead.pipeline.portfolio.intake import Intake, with_places
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.report import PortfolioOutcome
from dayahead.pipeline.portfolio.results import scenario_table
from dayahead.pipeline.portfolio.run import forecast_portfolio
from dayahead.pipeline.portfolio.shards import Shard, ShardResult
from dayahead.pipeline.portfolio.sources import groups_of
from dayahead.pipeline.portfolio.totals import TotalForecast, TotalInputs
from dayahead.pipeline.report import PAGE, RESULTS
from dayahead.pipeline.request import Request
from dayahead.storage.bids import write_bid
from dayahead.storage.export import write_output
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.tasks import portfolio as tasks

GROUP_TASKS = 16  # at most; set by judgement


class PortfolioTasks:
    """Queues a task for each shard, then for the totals, and reads their results one at a time."""

    def __init__(self, scratch: Path, runner: TaskRunner[Any], read: State[Any]) -> None:
        self.scratch, self.runner = scratch, runner
        self.upstream: list[Any] = [read]

    def shards(self, shards: list[Shard], plan: PortfolioPlan) -> Iterator[ShardResult]:
        """The list is emptied, so that this process does not keep readings that the workers have."""
        count, queued = len(shards), list[Any]()
        while shards:
            shard = shards.pop(0)
            title = f"{plan.market.name} {len(queued) + 1} of {count} ({len(shard.meters)} series)"
            queued.append(self._queue(tasks.shard, title, f"shard-{shard.number}", shard, plan))
        follow(queued, plan, f"Shards of {plan.market.name}, for {plan.days[0]} to {plan.last_day}")
        return self._results(queued)

    def totals(self, totals: list[TotalInputs], plan: PortfolioPlan) -> Iterator[TotalForecast]:
        total, *groups = totals
        size = max(-(-len(groups) // GROUP_TASKS), 1)
        batches = [[total], *(groups[start : start + size] for start in range(0, len(groups), size))]
        queued = []
        for number, batch in enumerate(batches):
            # Prefect refuses some characters in names, and a group's name is the user's own text.
            title = f"{plan.market.name} {f'groups {number} of {len(batches) - 1}' if number else 'total'}"
            queued.append(self._queue(tasks.totals, title, f"totals-{number}", batch, plan))
        return (total for batch in self._results(queued) for total in batch)

    def _queue(self, task: Task[..., Any], title: str, name: str, work: Any, plan: PortfolioPlan) -> Any:
        path = handover.write(self.scratch / f"{name}.npz", work)
        return self.runner.submit(task, {"title": title, "path": path, "plan": plan}, wait_for=self.upstream)

    def _results(self, futures: list[Any]) -> Iterator[Any]:
        self.upstream = futures
        return (handover.read(handover.result_of(future.result())) for future in futures)


def run_portfolio(
    home: Home, request: Request, execution: Execution, deadline: datetime | None = None
) -> Run:
    """Forecast, issue and report a portfolio. With a `deadline`, wait that long for late readings."""
    read = _read_in_time(home, request, deadline)
    intake: Intake = value(read)
    plan, options = intake.plan, request.options
    scratch = home.cache / "scratch" / uuid.uuid4().hex
    try:
        with task_runner(execution) as runner:
            driver = PortfolioTasks(scratch, runner, _without_data(read))
            forecast = forecast_portfolio(intake, driver)
            made = datetime.now(UTC)
            outcome = PortfolioOutcome.of(forecast, intake, made)
            given, after = (home, plan, quote(outcome)), driver.upstream
            issued, drift = None, list[str]()
            if plan.is_backfill:
                write_bid(outcome.results, options.bid, options.bid_column)
            else:
                # First, so that trouble with scores or the report cannot cost the forecast.
                issued = value(finished(tasks.issue, *given, quote(options), made, wait_for=after))
                drift = value(finished(tasks.score, *given, wait_for=after))
            folder, digest = value(finished(tasks.report, *given, drift, wait_for=after))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    if options.scenarios:
        write_output(scenario_table(forecast), options.scenarios)
    summary = digest.summary
    if not plan.is_backfill and (warning := Record(home, plan.market).csv_warning()):
        summary += f"\nWarning: {warning}"
    get_run_logger().info("%s\nReport: %s", summary, folder / PAGE)
    return Run(summary, folder / RESULTS, folder / PAGE, issued, reasons=tuple(digest.reasons))


def _read_in_time(home: Home, request: Request, deadline: datetime | None) -> State[Any]:
    """Return the state of the task that read the portfolio. It is read again while too much of it is late."""
    settings = request.settings
    while True:
        request, groups = replace(request, now=datetime.now(UTC)), groups_of(request)
        everywhere = with_places(request, groups)
        downloads = [DataTasks(home).download(everywhere, name) for name in to_download(everywhere)]
        state = tasks.read(home, quote(request), quote(groups), downloads, return_state=True)
        left = (deadline - datetime.now(UTC)).total_seconds() if deadline else 0
        try:
            if (share := value(state).late_share) <= settings.portfolio.degraded_share or left <= 0:
                return state
            late = f"{share:.0%} of the series are late."
        except DownloadError as error:
            if left <= 0:
                raise
            late = str(error)
        get_run_logger().warning("%s Retrying until %s UTC.", late, f"{deadline:%H:%M}")
        time.sleep(min(left, 60 * settings.operations.retry_minutes))


def _without_data(state: State[Any]) -> State[Any]:
    """Return a state to draw the graph by. With its data, Dask would send every shard the whole portfolio."""
    return state.model_copy(update={"data": "read"})
