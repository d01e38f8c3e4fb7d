"""`forecast` and `backfill`: check what can be checked, find a server, run the flow."""

import sys
from datetime import date
from typing import Any, TextIO

import pandas as pd

from dayahead.cli.keys import in_blocks_only
from dayahead.cli.option_parsing import absolute, options_of, summary_stream
from dayahead.cli.prefect_setup import quiet_prefect
from dayahead.errors import DayaheadError, MissingFile
from dayahead.models.compiled import keep_kernels_in
from dayahead.models.registry import model_class
from dayahead.pipeline.drivers.workers import default_workers, import_ahead
from dayahead.pipeline.failures import note_failure
from dayahead.pipeline.ingest.clean import assemble
from dayahead.pipeline.ingest.download import download, keys_wanted, to_download
from dayahead.pipeline.ingest.eras import each_era
from dayahead.pipeline.plan import make_plan
from dayahead.pipeline.request import Day, Kind, Request, requests_for
from dayahead.settings import load_settings
from dayahead.sources.base import Download
from dayahead.sources.registry import key_from_environment
from dayahead.storage.export import STDOUT, write_output
from dayahead.storage.home import Home
from dayahead.storage.tables import read_table

# A worker imports the command again, its steps, and what those import only when they compute.
WORKERS_IMPORT = ("dayahead.cli", "dayahead.pipeline.combine", "loky", "holidays", "scipy.linalg")
DEGRADED_STATUS = 3
Fetched = dict[tuple[date | None, str], Download | DayaheadError]


def run_flow(
    kind: Kind, source: list[str], first: Day | None, last: Day | None, given: dict[str, Any]
) -> int:
    """Run a forecast or a backfill, print its summary, and return the exit status."""
    options, home = options_of(given), Home.at(given["home"])
    keep_kernels_in(home.cache)
    stream = None
    try:
        requests = requests_for(kind, source, first, last, options, load_settings(given["config"]))
        stream = summary_stream(requests[0], given)
        degraded = _run(requests, source, first, last, home, given, stream)
    except DayaheadError as error:
        # The flow records its own failures, but many are met before it starts.
        if kind == "forecast":
            day = first if isinstance(first, date) else None
            mistyped = stream is None and not isinstance(error, MissingFile)
            note_failure(home, source, day, options, given["config"], str(error), unless_issued=mistyped)
        raise
    return DEGRADED_STATUS if degraded and given.get("strict") else 0


def _run(
    requests: list[Request],
    source: list[str],
    first: Day | None,
    last: Day | None,
    home: Home,
    given: dict[str, Any],
    stream: TextIO,
) -> bool:
    """Return whether the run was degraded."""
    kind, options = requests[0].kind, requests[0].options
    home.check_writable()

    if not given["dask"] and (given["workers"] or default_workers()) > 1:
        _prepare_workers(requests[0], home)
    quiet_prefect()
    from dayahead.flows.server import connected
    from dayahead.tasks.download import already_fetched

    execution = execution_of(given)
    url, fetched = _find_server(requests, home)
    named = source[0] if requests[0].market else [absolute(name) for name in source]
    with connected(url), already_fetched(fetched):
        if kind == "forecast":
            from dayahead.flows.forecast import forecast

            runs = [forecast(named, requests[0].first or first, options, execution)]
        else:
            from dayahead.flows.backfill import backfill

            assert isinstance(first, date) and isinstance(last, date)
            runs = backfill(named, first, last, options, execution)
    if given["output"] is not None:
        write_output(
            pd.concat([read_table(run.results).frame for run in runs], ignore_index=True), given["output"]
        )
    asked = {"Output": given["output"], "Scenarios": given["scenarios"], "Bid": options.bid}
    written = [f"{label}: {absolute(name)}" for label, name in asked.items() if name not in (None, STDOUT)]
    for run in runs:
        paths = [f"Results: {run.issued or run.results}", f"Report: {run.report}"]
        paths[1:1] = [f"Series: {run.report.with_name('series.csv')}"] * requests[0].is_portfolio
        print(run.summary, "", *(written if run is runs[-1] else ()), *paths, sep="\n", file=stream)
    return any(run.reasons for run in runs)


def execution_of(given: dict[str, Any]) -> Any:
    """Return the checked `Execution` for what was typed, with absolute paths."""
    from dayahead.flows.execution import Execution

    execution = Execution(
        home=str(Home.at(given["home"]).root),
        config=given["config"] and absolute(given["config"]),
        workers=given["workers"],
        dask=given["dask"],
    )
    execution.check()
    return execution


def _prepare_workers(request: Request, home: Home) -> None:
    if any(home.runs.glob(f"{request.label}*/{request.kind}-{request.first}-*")):
        return  # all is likely cached, and workers would only slow the start
    models = [model_class(name) for name in request.models]
    libraries = [module for model in models for module in (model.__module__, *model.libraries)]
    shards = ["dayahead.pipeline.portfolio.handover"] * request.is_portfolio
    import_ahead([*WORKERS_IMPORT, *libraries, *shards])


def _find_server(requests: list[Request], home: Home) -> tuple[str | None, Fetched]:
    """Return the running server's API, or None if a temporary one is needed.

    In that case the data is tried first, and what was downloaded is returned too.
    """
    from dayahead.flows.database import whereabouts
    from dayahead.flows.server import in_use, running_server

    if url := running_server():
        print(in_use(url), file=sys.stderr)
        return url, {}
    eras, _ = each_era(requests, lambda request: _try_data(request, home))
    print(
        f"Starting a temporary Prefect server (`dayahead serve` saves this wait). Its data: {whereabouts()}.",
        file=sys.stderr,
    )
    return None, {key: outcome for era in eras for key, outcome in era.items()}


def _try_data(request: Request, home: Home) -> Fetched:
    """Download and plan now, so that a mistake in the data shows before the wait for a server.

    Return what was downloaded.
    """
    if request.is_portfolio:
        from dayahead.pipeline.portfolio.sources import groups_of

        groups_of(request)
        return {}  # reading it twice would take longer than that wait
    if in_blocks_only(keys_wanted(request)):
        return {}
    if request.needs_network and any(home.runs.glob(f"{request.label}/*")):
        return {}  # it has worked before, so the downloads are left to their tasks
    downloads = {
        name: download(request, name, home.raw, key_from_environment) for name in to_download(request)
    }
    make_plan(request, assemble(request, downloads, home.raw))
    return {(request.first, name): outcome for name, outcome in downloads.items()}
