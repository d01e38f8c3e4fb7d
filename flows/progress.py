"""Shows how far a run is, in the terminal and in the Prefect UI."""

import sys
import time
from typing import Any

from prefect import Flow
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.client.schemas.objects import FlowRun, State
from prefect.futures import PrefectFuture
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from dayahead.pipeline.plan import Workload
from dayahead.tasks.report import artifact_key

UPDATE_SECONDS, LOG_SECONDS = 3, 30  # set by judgement


def follow(futures: list[PrefectFuture[Any]], plan: Workload, title: str = "") -> None:
    """Wait for all the futures, and raise the first failure.

    A backfill, or work with a `title`, gets a progress bar in the UI.
    """
    title = title or f"Backfill from {plan.days[0]} to {plan.days[-1]}" * plan.is_backfill
    console = Console(stderr=True, markup=False, highlight=False)
    artifact: Any = title and create_progress_artifact(
        0, key=artifact_key(plan, "progress"), description=title
    )
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    updated = logged = time.monotonic()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        for done, future in enumerate(bar.track(futures, description="Training"), 1):
            future.result()
            now = time.monotonic()
            if artifact and (now - updated > UPDATE_SECONDS or done == len(futures)):
                update_progress_artifact(artifact, round(100 * done / len(futures), 1))
                updated = now
            if not console.is_terminal and now - logged > LOG_SECONDS:
                console.print(f"Training: {done} of {len(futures)} tasks done")
                logged = now


def announce(flow: Flow[..., Any], run: FlowRun, state: State[Any]) -> None:
    """Print a line in the terminal of `serve` when a run ends. A command reports on its own run."""
    if run.deployment_id:
        cause = f". {state.message}" if state.message and state.name != "Completed" else ""
        print(f"{run.name}: {state.name}{cause}", file=sys.stderr, flush=True)
