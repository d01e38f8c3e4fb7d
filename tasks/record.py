"""Keeps the record of issued forecasts."""

from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from prefect.logging import get_run_logger

from dayahead.core.names import Target
from dayahead.options import Options
from dayahead.pipeline.ingest.cleaned_file import stored_series
from dayahead.pipeline.notices import run_notices
from dayahead.pipeline.plan import Plan, Workload
from dayahead.pipeline.report import TargetFiles, read_outcomes
from dayahead.pipeline.results import result_table
from dayahead.pipeline.score import score_issued
from dayahead.reporting.summary_schema import Artifact
from dayahead.storage.bids import write_bid
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.tasks.base import pipeline_task
from dayahead.tasks.report import publish


@pipeline_task("score issued {plan.market.name}")
def score(home: Home, plan: Plan, cleaned: Path) -> dict[Target, list[str]]:
    """Score the earlier forecasts against the cleaned series, and return each target's warnings."""
    return score_record(home, plan, stored_series(cleaned).series)


def score_record(home: Home, plan: Workload, series: pd.DataFrame) -> dict[Target, list[str]]:
    """Score the earlier forecasts whose actuals have arrived, and return each target's warnings."""
    record = Record(home, plan.market)
    scores, warnings = score_issued(record, plan, series)
    if any(warnings.values()):
        record.add_warnings(plan.days[0], {str(t): own for t, own in warnings.items()}, datetime.now(UTC))
    if len(scores):
        description = "How issued forecasts turned out" + " (simulated data)" * plan.market.simulated
        rows = scores[::-1].round(2).astype(object).where(scores.notna(), None).to_dict("records")
        publish(plan, Artifact(name="issued", description=description, table=rows))
    for target, messages in warnings.items():
        for message in messages:
            get_run_logger().warning("%s: %s", target, message)
    return warnings


@pipeline_task("issue {plan.market.name} {plan.days[0]}")
def issue(
    home: Home,
    plan: Plan,
    cleaned: Path,
    files: dict[Target, TargetFiles],
    options: Options = Options(),
    made: datetime | None = None,
) -> Path:
    """Add the forecast to the record with its status, and write the bid file."""
    series, (outcomes, unavailable) = stored_series(cleaned).series, read_outcomes(plan, files)
    tables = [result_table(own, series, plan.specs[target], plan.days) for target, own in outcomes.items()]
    results, made = pd.concat(tables, ignore_index=True), made or datetime.now(UTC)
    notices = run_notices(plan, outcomes, unavailable, series, made)
    issued = Record(home, plan.market).add(plan.days[0], results, made, notices)
    write_bid(results, options.bid, options.bid_column)
    return issued
