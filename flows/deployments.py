"""A market's daily and backfill deployments, and serving them."""

import contextlib
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import psutil
from prefect import serve
from prefect.deployments import run_deployment
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from dayahead.core.clock import day_of
from dayahead.core.market import Market
from dayahead.flows.backfill import backfill
from dayahead.flows.execution import Execution
from dayahead.flows.forecast import forecast
from dayahead.options import Options
from dayahead.reporting.wording import zone_name
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.storage.served import address_of

POLL_SECONDS = 5


def timetable(market: Market) -> str:
    daily = f"every day at {market.issue_time:%H:%M} {zone_name(market.issue_clock)}"
    return daily if market.closing_time is None else f"{daily}; bids close at {market.closing_time:%H:%M}"


def for_market(options: Options, name: str) -> Options:
    """Return the options with `{market}` in the names of their output files replaced."""
    files = {"bid": options.bid, "scenarios": options.scenarios}
    return options.model_copy(
        update={key: file and file.replace("{market}", name) for key, file in files.items()}
    )


def deployments(market: Market, options: Options, execution: Execution) -> list[RunnerDeployment]:
    """`forecast/<market>`, at the issue time, and `backfill/<market>`, to start by hand."""
    options = for_market(options, market.name)
    parameters = {
        "source": market.name,
        "options": options.model_dump(mode="json"),
        "execution": execution.model_dump(mode="json"),
    }
    shared: dict[str, Any] = {
        "name": market.name,
        "tags": [market.name],
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    at, site = market.issue_time, address_of(Home.at(execution.home))
    link = f" [The newest forecast]({site}/#{market.name})" if site else ""
    daily: Any = forecast.to_deployment(
        # By its slug, this takes the place of a stored deployment's schedule.
        schedule=Cron(f"{at.minute} {at.hour} * * *", timezone=market.issue_clock, slug="issue-time"),
        parameters=parameters | {"wait_for_data": True},
        description=f"Tomorrow's forecast for {market.name}, {timetable(market)}.{link}",
        **shared,
    )
    manual: Any = backfill.to_deployment(
        # A backfill would overwrite the daily run's files.
        parameters=parameters
        | {"options": options.model_dump(mode="json") | {"scenarios": None, "bid": None}},
        description=f"Replay {market.name} from `start` to `end`, and score it.",
        **shared,
    )
    return [daily, manual]


def _catch_up(market: Market, options: Options, execution: Execution) -> None:
    """Stopping drops scheduled runs, so a restart across the issue time would lose that day unnoticed."""
    now = datetime.now(UTC)
    tomorrow = day_of(now, market.clock) + timedelta(1)
    issued, due = Record(Home.at(execution.home), market).days(), market.issued_at(tomorrow)
    if issued and tomorrow not in issued and due < now:
        deployments(market, options, execution)[0].apply()
        run_deployment(f"forecast/{market.name}", scheduled_time=due, timeout=0)


def serve_markets(markets: Sequence[Market], options: Options, execution: Execution) -> None:
    """Run scheduled and requested flows until interrupted, then stop whatever they started."""
    server = set(psutil.Process().children(recursive=True))
    served = [deployment for market in markets for deployment in deployments(market, options, execution)]
    for market in markets:
        _catch_up(market, options, execution)
    try:
        serve(*served, print_starting_message=False, query_seconds=POLL_SECONDS)
    finally:
        runs = set(psutil.Process().children(recursive=True)) - server
        for process in runs:
            with contextlib.suppress(psutil.Error):
                process.terminate()
        for process in psutil.wait_procs(list(runs), timeout=5)[1]:
            with contextlib.suppress(psutil.Error):
                process.kill()
