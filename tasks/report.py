"""Writes a run's results and report, and shows them in Prefect."""

import textwrap
from datetime import datetime
from pathlib import Path
from typing import Any

from prefect.artifacts import MarkdownArtifact, create_markdown_artifact, create_table_artifact

from dayahead.core.names import Target
from dayahead.pipeline.plan import Plan, Workload
from dayahead.pipeline.report import PAGE, ReportStep, TargetFiles, read_digest
from dayahead.reporting.summary_schema import Artifact, Digest
from dayahead.storage.home import Home
from dayahead.tasks.base import cached, pipeline_task
from dayahead.tasks.links import linked

UI_WIDTH = 66  # the characters that an artifact shows in a window of 1280 pixels


@pipeline_task("report {plan.market.name}")
def report(
    home: Home,
    plan: Plan,
    cleaned: Path,
    files: dict[Target, TargetFiles],
    warnings: dict[Target, list[str]],
    made: datetime | None = None,
) -> Any:
    """Write a run's folder, show its artifacts in Prefect, and return the file of its scores."""
    step = ReportStep(home, plan, cleaned, files, warnings, made)
    outcome = cached(step, here=True)
    publish_digest(home, plan, step.path.with_name(PAGE), read_digest(step.path))
    return outcome


def publish_digest(home: Home, plan: Workload, page: Path, digest: Digest) -> None:
    """Show a report's artifacts in Prefect, unless they are the newest there already."""
    summary = _summary(home, plan, page, digest.summary)
    # The summary holds the report's content key and comes last, so it vouches for the rest.
    if not _is_newest(plan, summary):
        for artifact in (*digest.artifacts, summary):
            publish(plan, artifact)


def _summary(home: Home, plan: Workload, page: Path, summary: str) -> Artifact:
    # An indented block shows any text as it is, but the UI does not wrap it.
    lines = ["Report:", str(page), "", *summary.splitlines()]
    text = "\n".join(map(wrapped, lines))
    block = "".join(f"    {line}\n" for line in text.splitlines())
    about = "The summary, and where the report is" + " (simulated data)" * plan.market.simulated
    return Artifact(name="report", description=about, markdown=linked(home, page, block))


def wrapped(line: str) -> str:
    """Wrap a sentence to fit the UI, with a hanging indent. A table's row stays whole."""
    if "  " in line.strip():
        return line
    indent = "    " if line.startswith(" ") else ""
    return textwrap.fill(
        line, UI_WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def publish(plan: Workload, artifact: Artifact) -> None:
    """Create a table or Markdown artifact in Prefect."""
    key = artifact_key(plan, artifact.name)
    if artifact.table is not None:
        create_table_artifact(artifact.table, key=key, description=artifact.description)
    else:
        create_markdown_artifact(artifact.markdown or "", key=key, description=artifact.description)


def _is_newest(plan: Workload, artifact: Artifact) -> bool:
    newest: Any = MarkdownArtifact.get(artifact_key(plan, artifact.name))
    return newest is not None and newest.data == artifact.markdown


def artifact_key(plan: Workload, name: str) -> str:
    """Return an artifact's key. A backfill has its own, so that it never hides the newest forecast."""
    return f"{plan.market.name}{'-backfill' * plan.is_backfill}-{name}"
