"""The task graph that both flows run: download > clean > select > train > combine > report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prefect.client.schemas.objects import State
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import quote

from dayahead.flows.branch import Branch
from dayahead.flows.progress import follow
from dayahead.gathering import series_to_download
from dayahead.plan import Plan, make_plan
from dayahead.request import Request
from dayahead.steps.clean import stored_series
from dayahead.steps.report import PAGE, RESULTS, read_digest
from dayahead.storage.home import Home
from dayahead.tasks.clean import clean
from dayahead.tasks.download import download
from dayahead.tasks.record import issue, score
from dayahead.tasks.report import report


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
    queued = {target: Branch(home, plan, target, cleaned, runner) for target in plan.questions}
    # Each stage is queued before the next, so that no thread waits while there is work.
    selections = [future for branch in queued.values() for future in branch.select()]
    training = [future for branch in queued.values() for future in branch.train()]
    ensembles = [future for branch in queued.values() for future in branch.combine()]
    follow([*selections, *training, *ensembles], plan)
    files = {target: branch.files() for target, branch in queued.items()}
    upstream = [*ensembles, *(branch.last_selection for branch in queued.values())]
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
