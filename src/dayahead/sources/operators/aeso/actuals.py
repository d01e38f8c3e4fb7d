"""Alberta: internal load and the pool price, which is set in real time. One file a month holds both."""

from datetime import date, timedelta
from functools import partial
from pathlib import Path

from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.aeso import reports
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import Fetcher, RemoteFile
from dayahead.sources.transport.http import Client
from dayahead.sources.transport.probe import Probe, probe_files
from dayahead.sources.transport.rows import Rows, read_files
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span

SERVICE = Service("AESO", seconds=2, at_once=2)
FIRST, DEFAULT_FIRST = date(2000, 1, 1), date(2020, 1, 1)
ONE_FILE_FOR_ALL = True
REVISED_FOR_DAYS = 3  # set by judgement; no revision has been seen


def download(order: Order) -> Download:
    wanted, parser = spans.possible(order, FIRST), partial(_rows, order)
    if mirror.is_folder(order):
        remedy = "Add AESO's Pool Price or Actual Forecast report as CSV."
        return mirror.take_by_content(order, wanted, parser, reports.is_report, remedy)
    fetcher = Fetcher(order, wanted, parser, service=SERVICE)
    with Client(service=SERVICE, order=order) as client:
        fetcher.fetch_all(_file(order, client, month) for month in wanted.months())
    return fetcher.finish()


def workload(order: Order) -> DownloadEstimate:
    wanted = spans.possible(order, FIRST)
    fetcher = Fetcher(order, wanted, partial(_rows, order), service=SERVICE)
    return fetcher.workload(_file(order, Client(), month) for month in wanted.months())


def probe(order: Order) -> Probe:
    today = spans.today(order)
    with Client(service=SERVICE, probing=True) as client:
        return probe_files([_file(order, client, Span(today - timedelta(3), today))], partial(_rows, order))


def parse(files: list[Path], order: Order) -> Readings:
    return read_files(files, partial(_rows, order), order)


def _file(order: Order, client: Client, span: Span) -> RemoteFile:
    so_far = span.within(Span(FIRST, spans.today(order)))
    fetch = partial(reports.request, order, client, reports.POOL_PRICE, so_far)
    return RemoteFile(span, ((f"pool_price_{span.last:%Y-%m}.csv", fetch),), REVISED_FOR_DAYS)


def _rows(order: Order, data: bytes, name: str) -> Rows:
    return reports.rows_of(order.target, data)
