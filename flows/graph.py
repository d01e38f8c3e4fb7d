"""Drives the pipeline's stages as Prefect tasks, for both flows, then issues and reports."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from prefect.client.schemas.objects import State
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import quote

from dayahead.core.names import WEATHER
from dayahead.flows.branch import Branch, Queued, futures_of
from dayahead.flows.progress import follow
from dayahead.pipeline import stages
from dayahead.pipeline.clean import Cleaned
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.request import Request
from dayahead.pipeline.steps.clean import stored_series
from dayahead.pipeline.steps.report import PAGE, RESULTS, TargetFiles, read_digest
from dayahead.storage.home import Home
from dayahead.tasks.clean import clean
from dayahead.tasks.download import download, weather
from dayahead.tasks.record import issue, score
from dayahead.tasks.report import report


@dataclass(frozen=True)
class Run:
    """What a flow leaves behind."""

    summary: str
    results: Path
    report: Path
    issued: Path | None = None


class _DataTasks:
    """States rather than values are handed on, which is how Prefect learns the graph.

    Quoting keeps Prefect from searching large arguments for futures.
    """

    cleaned: State[Any]

    def __init__(self, home: Home) -> None:
        self.home = home

    def download(self, request: Request, name: str) -> State[Any]:
        return _finished(weather if name == WEATHER else download, self.home, quote(request), name)

    def clean(self, request: Request, downloads: list[State[Any]]) -> Cleaned:
        self.cleaned = _finished(clean, self.home, quote(request), downloads)
        return stored_series(_value(self.cleaned)).cleaned


def prepare(home: Home, request: Request) -> tuple[Plan, State[Any]]:
    tasks = _DataTasks(home)
    return stages.prepare(request, tasks)[0], tasks.cleaned


def complete(home: Home, plan: Plan, cleaned: State[Any], runner: TaskRunner[Any]) -> Run:
    works = stages.queue(plan, lambda part, target: Branch(home, part, target, cleaned, runner))
    rankings = [ranking for work in works for ranking in work.rankings.values()]
    blocks = [block for work in works for own in work.blocks.values() for block in own.values()]
    ensembles = [ensemble for work in works for ensemble in work.ensembles]
    follow(futures_of([*rankings, *blocks, *ensembles]), plan)
    files = {target: _files([work for work in works if work.target == target]) for target in plan.specs}
    upstream = futures_of([*ensembles, *(work.rankings[max(work.rankings)] for work in works)])
    issued = None
    warnings: Any = {}
    if not plan.is_backfill:
        # First, so that trouble with scores or the report cannot cost the forecast.
        issued = _value(_finished(issue, home, plan, cleaned, quote(files), wait_for=upstream))
        warnings = _finished(score, home, plan, cleaned)
    manifest = _value(_finished(report, home, plan, cleaned, quote(files), warnings, wait_for=upstream))
    return Run(read_digest(manifest).summary, manifest.with_name(RESULTS), manifest.with_name(PAGE), issued)


def _files(works: list[stages.Work[Queued]]) -> TargetFiles:
    """Of one target's parts, the last of which holds the last day."""
    *others, last = (
        TargetFiles(
            blocks=[block.file() for block in work.blocks_of()],
            combined=[ensemble.file() for ensemble in work.ensembles],
            lags=work.rankings[max(work.rankings)].file(),
        )
        for work in works
    )
    return replace(last, other_parts=tuple(others))


def _finished(task: Any, *arguments: Any, **options: Any) -> State[Any]:
    state = task(*arguments, return_state=True, **options)
    state.result()  # raises a failure
    return state


def _value(state: State[Any]) -> Any:
    return state.result()
