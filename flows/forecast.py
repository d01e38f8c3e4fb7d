"""The daily flow."""

import time
from datetime import UTC, date, datetime, timedelta
from typing import Any

from prefect import flow, runtime
from prefect.client.schemas.objects import State
from prefect.logging import get_run_logger

from dayahead.errors import DownloadError
from dayahead.flows.execution import Execution, task_runner
from dayahead.flows.graph import Run, complete, prepare
from dayahead.flows.progress import announce
from dayahead.options import Options
from dayahead.pipeline.plan import Plan, hours_behind
from dayahead.pipeline.request import requests_for, source_label
from dayahead.pipeline.steps.clean import stored_series
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.tasks.base import without_traceback


def _run_name() -> str:
    parameters = runtime.flow_run.parameters
    when = parameters.get("day") or f"issued {runtime.flow_run.scheduled_start_time:%Y-%m-%d %H:%M} UTC"
    return f"forecast {source_label(parameters.get('source', 'demo'))} {when}"


@flow(
    name="forecast",
    flow_run_name=_run_name,
    persist_result=False,
    on_completion=[announce],
    on_failure=[announce],
)
@without_traceback
def forecast(
    source: str | list[str] = "demo",
    day: date | None = None,
    options: Options = Options(),
    execution: Execution = Execution(),
    wait_for_data: bool = False,
) -> Run:
    """Forecast one delivery day, and add it to the record of issued forecasts.

    Args:
        source: A market, or files.
        day: By default the day after the run's scheduled time; for files, after their last whole day.
        options: What to forecast.
        execution: Where files are kept and what does the work.
        wait_for_data: Retry late data, for as long after the scheduled time as the settings say.
    """
    home, settings = Home.at(execution.home), load_settings(execution.config)
    due = runtime.flow_run.scheduled_start_time
    home.check_writable()
    deadline = due + timedelta(minutes=settings.operations.late_data_minutes)
    while True:
        (request,) = requests_for("forecast", source, day, day, options, settings, due=due)
        left = (deadline - datetime.now(UTC)).total_seconds() if wait_for_data else 0
        try:
            plan, cleaned = prepare(home, request)
            if left <= 0 or not (late := _lateness(plan, cleaned)):
                break
        except DownloadError as error:
            if left <= 0:
                raise
            late = str(error)
        get_run_logger().warning("%s Retrying until %s UTC.", late, f"{deadline.astimezone(UTC):%H:%M}")
        time.sleep(min(left, 60 * settings.operations.retry_minutes))
    with task_runner(execution) as runner:
        run = complete(home, plan, cleaned, runner)
    get_run_logger().info("%s\nReport: %s", run.summary, run.report)
    return run


def _lateness(plan: Plan, cleaned: State[Any]) -> str:
    """What should be out by now and is not. A target that the source never has is not waited for."""
    path: Any = cleaned.result()
    series = stored_series(path).series
    return " ".join(
        f"The {target} data is late."
        for target, spec in plan.specs.items()
        if hours_behind(series, spec, target, plan.days[0])
    )
