"""AESO's load forecast, as our own runs have recorded it.

AESO overwrites each hour's forecast until shortly before the hour, and gives no issue time. Its archive would
leak, so a value counts as issued only when we fetched it.
"""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from dayahead.core.clock import day_of
from dayahead.errors import DownloadError, NeverRecorded
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators import issued_forecasts
from dayahead.sources.operators.aeso import reports
from dayahead.sources.operators.issued_forecasts import Collector, Issues
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.http import Client
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.rows import BadFile
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span
from dayahead.sources.transport.time_budget import GIVE_UP_SECONDS, SILENCE_SECONDS

SERVICE = Service("AESO", seconds=2, timeout=SILENCE_SECONDS, give_up_after=GIVE_UP_SECONDS)
DEFAULT_FIRST = date(2020, 1, 1)
FILE_NAME = "forecast_recorded_%Y%m%dT%H%M%SZ.csv"
REACH = timedelta(8)  # the longest horizon, and a day for a run that fails


def download(order: Order) -> Download:
    if mirror.is_folder(order):
        remedy = "AESO's archived forecasts leak, so only files forecast_recorded_*.csv of a run are read."
        return issued_forecasts.from_folder(order, _recordings(mirror.listing(order), order), remedy)
    with Client(service=SERVICE, order=order) as client:
        collector = Collector(order, SERVICE, client, partial(_issues, order))
        try:
            if _is_live(order):
                collector.keep(*_record(order, client))
        except RequestFailed as failure:
            collector.budget.failed(failure)
    try:
        return collector.finish(
            _recordings(issued_forecasts.files_in(order.raw), order),
            "AESO's archived forecasts leak, and no run recorded one for those days",
        )
    except DownloadError as error:
        raise NeverRecorded(str(error)) from None


def workload(order: Order) -> DownloadEstimate:
    return SERVICE.workload(int(_is_live(order)))


def probe(order: Order) -> Probe:
    with Client(service=SERVICE, probing=True) as client:
        return Probe.of_rows(reports.rows_of("forecast", _record(order, client)[1]))


def parse(files: list[Path], order: Order) -> Readings:
    try:
        return issued_forecasts.read_issues(files, partial(_issues, order), order)
    except DownloadError as error:
        raise NeverRecorded(str(error)) from None


def _is_live(order: Order) -> bool:
    return order.last > spans.today(order)


def _record(order: Order, client: Client) -> tuple[str, bytes]:
    """Return a name that says when the forecast was fetched, and the forecast as it stands now."""
    today, check = spans.today(order), partial(reports.rows_of, "forecast")
    body = reports.request(order, client, reports.ACTUAL_FORECAST, Span(today, today + REACH), check)
    if body is None:
        raise RequestFailed(f"the service has no {reports.ACTUAL_FORECAST} (404)", 404)
    return order.now.astimezone(UTC).strftime(FILE_NAME), body


def _recorded_at(name: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(name, FILE_NAME).replace(tzinfo=UTC)
    return None


def _recordings(paths: list[Path], order: Order) -> list[Path]:
    times = {path: _recorded_at(path.name) for path in paths}
    return [path for path, time in times.items() if time and order.first - REACH <= time.date() <= order.last]


def _issues(order: Order, data: bytes, name: str) -> Issues:
    if (recorded := _recorded_at(name)) is None:
        raise BadFile("does not say when it was recorded")
    rows = reports.rows_of("forecast", data)
    rows = rows.where(rows.start > np.datetime64(int(recorded.timestamp()), "s"))
    # A scheduled run starts at the issue time, so it records a moment later. What it had in hand before bids
    # closed counts as in time, for that run and for a backfill alike.
    tomorrow = day_of(recorded, order.market.clock) + timedelta(1)
    due, close = order.market.issued_at(tomorrow), order.market.closes_at(tomorrow)
    issued = due if close and due < recorded < close else recorded
    return Issues(rows, np.full(len(rows.start), int(issued.timestamp()), "datetime64[s]"))
