"""The daily flow."""

import time
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

from prefect import Flow, runtime
from prefect.client.schemas.objects import FlowRun, State
from prefect.logging import get_run_logger

from dayahead.core.names import TOMORROW
from dayahead.errors import DayaheadError, DownloadError
from dayahead.flows.base import pipeline_flow
from dayahead.flows.deadline import awaited, awaits_exaa, exaa_arrives, wait_until
from dayahead.flows.execution import Execution, task_runner
from dayahead.flows.ingest import DataTasks
from dayahead.flows.report_site import join_site
from dayahead.flows.stages import Run, complete, export_scenarios
from dayahead.models.compiled import keep_kernels_in
from dayahead.options import Options
from dayahead.pipeline import stages
from dayahead.pipeline.failures import note_failure
from dayahead.pipeline.notices import after_close
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.request import Day, requests_for, source_label
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.tasks.download import find_key


def _run_name() -> str:
    parameters = runtime.flow_run.parameters
    when = parameters.get("day") or f"issued {runtime.flow_run.scheduled_start_time:%Y-%m-%d %H:%M} UTC"
    return f"forecast {source_label(parameters.get('source', 'demo'))} {when}"


def _record_trouble(flow: Flow[..., Any], run: FlowRun, state: State[Any]) -> None:
    """Mark `latest.json` as failed. As a hook, this also hears of a run whose process was killed."""
    given = run.parameters
    execution = Execution.model_validate(given.get("execution", {}))
    options, day = Options.model_validate(given.get("options", {})), given.get("day")
    named = date.fromisoformat(str(day)) if day not in (None, TOMORROW) else None
    cause = state.message or f"The run ended as {state.name}."
    note_failure(
        Home.at(execution.home), given.get("source", "demo"), named, options, execution.config, cause
    )


@pipeline_flow(_run_name, on_trouble=[_record_trouble])
def forecast(
    source: str | list[str] = "demo",
    day: Day | None = None,
    options: Options = Options(),
    execution: Execution = Execution(),
    wait_for_data: bool = False,
) -> Run:
    """Forecast one delivery day, and add it to the record of issued forecasts.

    Args:
        source: A market, or files.
        day: The delivery day. By default tomorrow; for files, the day after their last whole day.
        options: What to forecast.
        execution: Where files are kept and what does the work.
        wait_for_data: Retry late data, for as long as the settings and the close of bids allow. If EXAA's
            auction comes late, issue without it first, and again when it arrives.
    """
    home, settings = Home.at(execution.home), load_settings(execution.config)
    due = runtime.flow_run.scheduled_start_time
    home.check_writable()
    join_site(home)
    keep_kernels_in(home.cache)
    while True:
        (request,) = requests_for("forecast", source, day, day, options, settings, due=due)
        deadline = wait_until(request.market, request.first, due, settings.operations)
        if request.is_portfolio:
            from dayahead.flows.portfolio import run_portfolio

            return run_portfolio(home, request, execution, deadline if wait_for_data else None)
        tasks = DataTasks(home)
        try:
            plan, cleaned = stages.prepare(request, tasks)
            late = awaited(plan, cleaned.series, tasks.downloads) if wait_for_data else ""
            if not late or datetime.now(UTC) >= deadline:
                break
        except DownloadError as error:
            if not wait_for_data or datetime.now(UTC) >= deadline:
                raise
            late = str(error)
        get_run_logger().warning("%s Retrying until %s UTC.", late, f"{deadline:%H:%M}")
        left = (deadline - datetime.now(UTC)).total_seconds()
        time.sleep(max(0, min(left, 60 * settings.operations.retry_minutes)))
    run = _issue(home, plan, tasks, options, execution)
    if not (wait_for_data and awaits_exaa(plan, tasks.downloads)):
        return run
    get_run_logger().info("Issued without EXAA's auction. Watching for it until %s UTC.", f"{deadline:%H:%M}")
    try:
        if exaa_arrives(request, home.raw, find_key, deadline):
            plan, _ = stages.prepare(replace(request, now=datetime.now(UTC)), tasks)
            if not after_close(plan, datetime.now(UTC)):
                return _issue(home, plan, tasks, options, execution)
    except DayaheadError as error:
        get_run_logger().warning("No version with EXAA's auction, so the first one stands: %s", error)
    return run


def _issue(home: Home, plan: Plan, tasks: DataTasks, options: Options, execution: Execution) -> Run:
    """Compute one version of the forecast, and write its record, bid file, report and scenarios."""
    with task_runner(execution) as runner:
        run = complete(home, plan, tasks.cleaned, runner, bool(options.scenarios), options)
    export_scenarios([run], options.scenarios)
    if warning := Record(home, plan.market).csv_warning():
        get_run_logger().warning("%s", warning)
        run = replace(run, summary=f"{run.summary}\nWarning: {warning}")
    get_run_logger().info("%s\nReport: %s", run.summary, run.report)
    return run
