"""The task graph that both flows run: download > clean > select > train > combine > report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dayahead.flows.progress import follow
from dayahead.tasks.clean import clean
from dayahead.tasks.combine import combine
from dayahead.tasks.download import download
from dayahead.tasks.record import issue, score
from dayahead.tasks.report import report
from dayahead.tasks.select import select
from dayahead.tasks.train import train
from prefect import Task
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import quote

from dayahead.gathering import series_to_download
from dayahead.plan import Plan, make_plan
from dayahead.request import Request
from dayahead.steps.clean import stored_series
from dayahead.steps.report import PAGE, RESULTS, TargetFiles, read_digest
from dayahead.storage.home import Home
from dayahead.vocabulary import Target

Future = PrefectFuture[Any]


@dataclass(frozen=True)
class Run:
    """What a flow leaves behind."""

    summary: str
    results: Path
    report: Path
    issued: Path | None = None


def prepare(home: Home, request: Request) -> tuple[Plan, State[Any]]:
    """States rather than values are handed on, which is how Prefect learns the graph."""
    # Quoting keeps Prefect from searching large arguments for futures.
    downloads = [_finished(download, home, quote(request), target) for target in series_to_download(request)]
    cleaned = _finished(clean, home, quote(request), downloads)
    return make_plan(request, stored_series(_value(cleaned)).cleaned), cleaned


def complete(home: Home, plan: Plan, cleaned: State[Any], runner: TaskRunner[Any]) -> Run:
    def submit(task: Task[..., Any], target: Target, **parameters: Any) -> Future:
        shared = {"home": home, "plan": plan, "target": target, "cleaned": cleaned}
        return runner.submit(task, shared | parameters)

    selecting = {name for name in plan.models if plan.settings.model(name).uses_selection}
    months = list(plan.blocks)
    # Each stage is queued before the next, so that no thread waits while there is work.
    lags = {
        (target, month): submit(select, target, month=month)
        for month in (months if selecting else months[-1:])
        for target in plan.questions
    }
    blocks = {
        (target, name, month): submit(
            train, target, model=name, month=month, lags=lags[target, month] if name in selecting else None
        )
        for month in months
        for name in plan.models
        for target in plan.questions
    }
    combined = {
        (target, year): submit(
            combine,
            target,
            year=year,
            blocks=[
                blocks[target, name, month] for name in plan.models for month in plan.months_behind(year)
            ],
        )
        for year in plan.ensemble_days
        for target in plan.questions
    }
    follow([*lags.values(), *blocks.values(), *combined.values()], plan)

    files = {
        target: TargetFiles(
            blocks=[blocks[target, name, month].result() for name in plan.models for month in months],
            combined=[combined[target, year].result() for year in plan.ensemble_days],
            lags=lags[target, months[-1]].result(),
        )
        for target in plan.questions
    }
    upstream = [*combined.values(), *(lags[target, months[-1]] for target in plan.questions)]
    issued = None
    warnings: Any = {}
    if not plan.is_backfill:
        # First, so that trouble with scores or the report cannot cost the forecast.
        issued = _value(_finished(issue, home, plan, cleaned, quote(files), wait_for=upstream))
        warnings = _finished(score, home, plan, cleaned)
    manifest = _value(_finished(report, home, plan, cleaned, quote(files), warnings, wait_for=upstream))
    return Run(read_digest(manifest).summary, manifest.with_name(RESULTS), manifest.with_name(PAGE), issued)


def _finished(task: Any, *arguments: Any, **options: Any) -> State[Any]:
    state = task(*arguments, return_state=True, **options)
    state.result()  # raises a failure
    return state


def _value(state: State[Any]) -> Any:
    return state.result()
