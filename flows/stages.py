"""Drives the pipeline's stages as Prefect tasks, for both flows, then issues and reports."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from prefect.client.schemas.objects import State
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import quote

from dayahead.core.names import Status
from dayahead.flows.ingest import finished, prepare, value
from dayahead.flows.progress import follow
from dayahead.flows.training import Branch, Queued, futures_of
from dayahead.options import Options
from dayahead.pipeline import stages
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.report import PAGE, RESULTS, TargetFiles, read_digest
from dayahead.storage.export import write_output
from dayahead.storage.home import Home
from dayahead.storage.tables import read_table
from dayahead.tasks.record import issue, score
from dayahead.tasks.report import report
from dayahead.tasks.scenarios import scenarios

__all__ = ["Run", "complete", "export_scenarios", "prepare"]


@dataclass(frozen=True)
class Run:
    """The files, summary and status that a flow leaves behind."""

    summary: str
    results: Path
    report: Path
    issued: Path | None = None
    scenarios: Path | None = None  # where they were asked for
    reasons: tuple[str, ...] = ()  # why it is degraded

    @property
    def status(self) -> Status:
        return "degraded" if self.reasons else "ok"


def complete(
    home: Home,
    plan: Plan,
    cleaned: State[Any],
    runner: TaskRunner[Any],
    with_paths: bool = False,
    options: Options = Options(),
) -> Run:
    """Train, combine, issue and report one plan. `options` is read only for the bid file."""
    works = stages.queue(plan, lambda part, target: Branch(home, part, target, cleaned, runner))
    rankings = [ranking for work in works for ranking in work.rankings.values()]
    blocks = [block for work in works for own in work.blocks.values() for block in own.values()]
    ensembles = [ensemble for work in works for ensemble in work.ensembles]
    follow(futures_of([*rankings, *blocks, *ensembles]), plan)
    files = {target: _files([work for work in works if work.target == target]) for target in plan.specs}
    upstream = futures_of([*ensembles, *(work.rankings[max(work.rankings)] for work in works)])
    issued, made = None, datetime.now(UTC)
    warnings: Any = {}
    if not plan.is_backfill:
        # First, so that trouble with scores or the report cannot cost the forecast.
        issued = value(
            finished(issue, home, plan, cleaned, quote(files), quote(options), made, wait_for=upstream)
        )
        warnings = finished(score, home, plan, cleaned)
    manifest = value(finished(report, home, plan, cleaned, quote(files), warnings, made, wait_for=upstream))
    paths = value(finished(scenarios, plan, cleaned, quote(files), manifest)) if with_paths else None
    digest = read_digest(manifest)
    results, page = manifest.with_name(RESULTS), manifest.with_name(PAGE)
    return Run(digest.summary, results, page, issued, paths, tuple(digest.reasons))


def export_scenarios(runs: list[Run], file: str | None) -> None:
    """Write the paths of the runs that were completed `with_paths` to one file, if one is named."""
    if file:
        tables = [read_table(run.scenarios).frame for run in runs if run.scenarios]
        write_output(pd.concat(tables, ignore_index=True), file)


def _files(works: list[stages.Work[Queued]]) -> TargetFiles:
    """Return the files of one target's parts. The last part holds the last day."""
    *others, last = (
        TargetFiles(
            blocks=[block.file() for block in work.blocks_of()],
            combined=[ensemble.file() for ensemble in work.ensembles],
            lags=work.rankings[max(work.rankings)].file(),
        )
        for work in works
    )
    return replace(last, other_parts=tuple(others))
