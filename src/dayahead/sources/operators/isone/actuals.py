"""New England: the system's hourly load, and the day-ahead price at the hub or another location."""

from datetime import date, timedelta
from functools import partial
from pathlib import Path

from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.isone.formats import FORECAST, LOAD, NO_DATA, PRICE, rows_of
from dayahead.sources.operators.isone.web_services import FIRST, WebServices, location_of
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import Fetcher, RemoteFile
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.rows import BadFile, Rows, read_files
from dayahead.sources.transport.service import DownloadEstimate, Service

SERVICE = Service("ISO-NE", seconds=0.5, at_once=4)
DEFAULT_FIRST = date(2025, 1, 1)  # every day takes a request
RESOURCES = {"load": LOAD, "price": PRICE}
# Set by judgement: yesterday's load is asked for once more, and a final price not after its day has begun.
REVISED_FOR_DAYS = {"load": 1, "price": -1}


def download(order: Order) -> Download:
    if mirror.is_folder(order):
        return _from_folder(order)
    services, fetcher, files = _prepare(order)
    with services.client:
        fetcher.fetch_all(files)
    return services.finish(fetcher)


def workload(order: Order) -> DownloadEstimate:
    services, fetcher, files = _prepare(order)
    return fetcher.workload(files) if services.can_ask else DownloadEstimate()


def probe(order: Order) -> Probe:
    due = spans.last_due(order)
    services = WebServices(order, RESOURCES[order.target], SERVICE, probing=True)
    return services.probe([due, due - timedelta(1)], partial(_rows, order))


def parse(files: list[Path], order: Order) -> Readings:
    return read_files(files, partial(_rows, order), order)


def _prepare(order: Order) -> tuple[WebServices, Fetcher, list[RemoteFile]]:
    wanted, services = spans.possible(order, FIRST), WebServices(order, RESOURCES[order.target], SERVICE)
    fetcher = Fetcher(order, wanted, partial(_rows, order), service=SERVICE)
    return services, fetcher, services.files(wanted.days(), REVISED_FOR_DAYS[order.target])


def _rows(order: Order, data: bytes, name: str) -> Rows:
    if NO_DATA.match(data):
        raise BadFile("says that there is no data")
    return rows_of(RESOURCES[order.target], location_of(order), data)


def _from_folder(order: Order) -> Download:
    resource = RESOURCES[order.target]
    return mirror.take_by_content(
        order,
        spans.possible(order, FIRST),
        partial(_rows, order),
        resource.recognises,
        f"Add ISO-NE's {resource.report} as CSV, or replies of its web services.",
        is_other_feed=lambda opening: any(other.recognises(opening) for other in (LOAD, PRICE, FORECAST)),
    )
