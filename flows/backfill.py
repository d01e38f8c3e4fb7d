"""The flow that replays history."""

from dataclasses import replace
from datetime import date

import pandas as pd
from prefect import runtime
from prefect.logging import get_run_logger

from dayahead.flows.base import pipeline_flow
from dayahead.flows.execution import Execution, task_runner
from dayahead.flows.ingest import prepare
from dayahead.flows.report_site import join_site
from dayahead.flows.stages import Run, complete, export_scenarios
from dayahead.models.compiled import keep_kernels_in
from dayahead.options import Options
from dayahead.pipeline.ingest.eras import each_era
from dayahead.pipeline.request import requests_for, source_label
from dayahead.settings import load_settings
from dayahead.storage.bids import write_bid
from dayahead.storage.home import Home
from dayahead.storage.tables import read_table


def _run_name() -> str:
    given = runtime.flow_run.parameters
    return f"backfill {source_label(given['source'])} {given['start']} to {given['end']}"


@pipeline_flow(_run_name)
def backfill(
    source: str | list[str],
    start: date,
    end: date,
    options: Options = Options(),
    execution: Execution = Execution(),
) -> list[Run]:
    """Forecast and score every day of a range, with one report for each of the market's eras in it.

    Args:
        source: A market, or files.
        start: The first delivery day.
        end: The last delivery day, included.
        options: What to forecast.
        execution: Where files are kept and what does the work.
    """
    home = Home.at(execution.home)
    keep_kernels_in(home.cache)
    requests = requests_for("backfill", source, start, end, options, load_settings(execution.config))
    home.check_writable()
    join_site(home)
    if requests[0].is_portfolio:
        from dayahead.flows.portfolio import run_portfolio

        return [run_portfolio(home, requests[0], execution)]
    prepared, notes = each_era(requests, lambda request: prepare(home, request))
    with task_runner(execution) as runner:
        runs = [complete(home, plan, cleaned, runner, bool(options.scenarios)) for plan, cleaned in prepared]
    export_scenarios(runs, options.scenarios)
    if options.bid:
        results = pd.concat([read_table(run.results).frame for run in runs], ignore_index=True)
        write_bid(results, options.bid, options.bid_column)
    if notes:
        summary = "\n".join(["Status of the whole range: degraded", *notes, "", runs[0].summary])
        runs[0] = replace(runs[0], summary=summary, reasons=(*runs[0].reasons, *notes))
    for run in runs:
        get_run_logger().info("%s\nReport: %s", run.summary, run.report)
    return runs
