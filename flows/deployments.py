"""A market's daily and backfill deployments, and serving them."""

import contextlib
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, time, timedelta
from typing import Any

import psutil
from prefect import Flow, serve
from prefect.deployments import run_deployment
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from dayahead.core.clock import day_of
from dayahead.core.load_zones import name_in_settings
from dayahead.core.market import Market
from dayahead.core.names import TARGETS
from dayahead.flows.backfill import backfill
from dayahead.flows.cleared import cleared_prices
from dayahead.flows.execution import Execution
from dayahead.flows.forecast import forecast
from dayahead.options import Options
from dayahead.reporting.wording import zone_name
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.storage.site_address import address_of

POLL_SECONDS = 5  # set by judgement
USUAL_OPTIONS = {"targets", "models", "days", "cutoff"}  # in the UI's form, with any that `serve` was given


def timetable(market: Market) -> str:
    """Return a market's issue and closing times in words."""
    daily = f"every day at {market.issue_time:%H:%M} {zone_name(market.issue_clock)}"
    return daily if market.closing_time is None else f"{daily}; bids close at {market.closing_time:%H:%M}"


def for_market(options: Options, name: str) -> Options:
    """Return the options with `{market}` in the names of their output files replaced."""
    files = {"bid": options.bid, "scenarios": options.scenarios}
    return options.model_copy(
        update={key: file and file.replace("{market}", name) for key, file in files.items()}
    )


def deployments(market: Market, options: Options, execution: Execution) -> list[RunnerDeployment]:
    """Return `forecast/<market>`, at the issue time, and `backfill/<market>`, to start by hand.

    A forecast of several days of an auction's price also gets `cleared-prices/<market>`, after the auction.
    """
    options, site = for_market(options, market.name), address_of(Home.at(execution.home))

    def deploy(flow: Flow[..., Any], own: Options, text: str, at: time | None = None, **more: Any) -> Any:
        # By its slug, a schedule takes the place of a stored deployment's.
        schedule = None
        if at is not None:
            schedule = Cron(f"{at.minute} {at.hour} * * *", timezone=market.issue_clock, slug="issue-time")
        shown = own.model_dump(exclude_defaults=True).keys() | USUAL_OPTIONS
        values = {
            key: v for key, v in own.model_dump(mode="json").items() if v is not None or key not in shown
        }
        deployment: Any = flow.to_deployment(
            name=market.name,
            tags=[market.name],
            description=text,
            schedule=schedule,
            parameters={
                "source": name_in_settings(market),
                "options": values,
                "execution": execution.model_dump(mode="json"),
            }
            | more,
            entrypoint_type=EntrypointType.MODULE_PATH,
            enforce_parameter_schema=False,  # the flow checks them, and takes more than the form shows
        )
        _shorten_form(deployment, shown)
        return deployment

    link = f" [The newest forecast]({site}/#{market.name})" if site else ""
    daily = f"Tomorrow's forecast for {market.name}, {timetable(market)}.{link}"
    # A backfill would overwrite the daily run's files.
    without_files = options.model_copy(update={"scenarios": None, "bid": None})
    made = [
        deploy(forecast, options, daily, market.issue_time, wait_for_data=True),
        deploy(backfill, without_files, f"Replay {market.name} from `start` to `end`, and score it."),
    ]
    price = market.series.get("price") if "price" in (options.targets or TARGETS) else None
    if options.days > 1 and price and price.published_days_after < 0:
        text = f"Put the auction's prices for {market.name} into latest.json."
        made.append(deploy(cleared_prices, without_files, text, price.published_at))
    return made


def _shorten_form(deployment: Any, options: Collection[str]) -> None:
    """Cut the UI's form to the days and these options. What it leaves out keeps the deployment's value."""
    # The schema is a private attribute. If a later Prefect drops it, the form is merely long again.
    with contextlib.suppress(AttributeError, KeyError):
        schema = deployment._parameter_openapi_schema
        form = schema.definitions["Options"]
        form["properties"] = {
            key: _first_type(own) for key, own in form["properties"].items() if key in options
        }
        del form["additionalProperties"], schema.properties["options"]["default"]
        hidden = ("source", "execution")
        schema.properties = {
            key: _first_type(own) for key, own in schema.properties.items() if key not in hidden
        }
        schema.required = [key for key in schema.required if key not in hidden]


def _first_type(field: dict[str, Any]) -> dict[str, Any]:
    """Reduce a union field to its first type, since the UI gives each type a tab, None included."""
    own = {key: value for key, value in field.items() if key != "anyOf" and value is not None}
    return field.get("anyOf", [{}])[0] | own


def _catch_up(market: Market, options: Options, execution: Execution) -> None:
    """Start today's forecast if it is overdue.

    Stopping drops scheduled runs, so a restart across the issue time would otherwise lose that day.
    """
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
