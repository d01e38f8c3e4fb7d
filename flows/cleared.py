"""The flow that puts the auction's prices into `latest.json`, ahead of the days that are still a forecast."""

import time
from datetime import UTC, datetime, timedelta

from prefect import flow, runtime
from prefect.logging import get_run_logger

from dayahead.core import flags
from dayahead.core.clock import day_of
from dayahead.errors import DayaheadError
from dayahead.flows.execution import Execution
from dayahead.options import Options
from dayahead.pipeline.ingest.clean import load
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.tasks.base import without_traceback
from dayahead.tasks.download import find_key

PATIENCE = timedelta(hours=4)  # set by judgement: a delayed auction is usually out within two hours


@flow(name="cleared-prices", flow_run_name="cleared prices {source}", persist_result=False)
@without_traceback
def cleared_prices(source: str, options: Options = Options(), execution: Execution = Execution()) -> int:
    """Add tomorrow's auction prices to the newest forecast, waiting for them if they are late.

    Args:
        source: A market.
        options: As for its forecast.
        execution: Where files are kept.
    """
    home, settings = Home.at(execution.home), load_settings(execution.config)
    market, due = settings.markets[source], runtime.flow_run.scheduled_start_time
    day, prices = day_of(due, market.clock) + timedelta(1), options.model_copy(update={"targets": ["price"]})
    while True:
        (request,) = requests_for("clean", source, day - timedelta(1), day, prices, settings)
        try:
            series = load(request, home.raw, find_key).series
            cleared = series[flags.is_measured(series, "price")].set_index("time")["price"]
            if day_of(cleared.index.max(), market.clock) == day:
                return Record(home, market).add_cleared(cleared, datetime.now(UTC))
            late = f"The prices for {day} have not been published."
        except DayaheadError as error:
            late = str(error)
        if datetime.now(UTC) >= due + PATIENCE:
            raise DayaheadError(f"{late} latest.json still holds the forecast for that day.")
        get_run_logger().warning("%s Trying again.", late)
        time.sleep(60 * settings.operations.retry_minutes)
