"""Ontario: demand, the hourly price to April 2025 (HOEP), and the day-ahead zonal price since."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.ieso.formats import DAY_AHEAD, day_ahead_rows, yearly_rows
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import Fetcher, RemoteFile, from_url
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.probe import Probe, probe_files
from dayahead.sources.transport.rows import BadFile, Rows, end_of, read_files
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span
from dayahead.storage.atomic import write_bytes

ROOT = "https://reports-public.ieso.ca/public"
SERVICE = Service("IESO", seconds=0.5, at_once=4)
DEFAULT_FIRST = date(2002, 5, 1)
KEPT_DAYS, MISSES_PAST_THE_END = 90, 10


@dataclass(frozen=True)
class Product:
    report: str
    column: str | None  # of a yearly CSV file; the daily XML has none
    life: Span
    revised_for: int


PRODUCTS = {
    # A year's last version is dated 31 January.
    "demand": Product("Demand", "Ontario Demand", Span(DEFAULT_FIRST, date.max), 35),
    "hoep": Product("PriceHOEPPredispOR", "HOEP", Span(DEFAULT_FIRST, date(2025, 4, 30)), 35),
    "zonal": Product(DAY_AHEAD, None, Span(date(2025, 5, 1), date.max), 10),
}
FILE_NAME = re.compile(
    rf"PUB_(?P<report>Demand|PriceHOEPPredispOR|{DAY_AHEAD})"
    r"(?:_(?P<period>20\d\d(?:\d{4})?))?(?:_v(?P<version>\d+))?\.(?:csv|xml)",
    re.IGNORECASE,
)


def download(order: Order) -> Download:
    product = _product(order)
    wanted = spans.possible(order, *product.life)
    if mirror.is_folder(order):
        return _from_folder(order, product, wanted)
    fetcher = _fetcher(order, product)
    with Client(service=SERVICE, order=order) as client:
        reports = _reports(order, client, product)
        if product.column:
            fetcher.fetch_all(reports)
            return fetcher.finish()
        retention = Retention(order, wanted)
        fetcher.fetch_all(report for report in reports if retention.covers(report))
        retention.fetch_older(fetcher, [report for report in reports if not retention.covers(report)])
    return fetcher.finish(
        why_missing=f" (IESO keeps day-ahead prices online for about {KEPT_DAYS} days)",
        lost_before=retention.known_start,
    )


def workload(order: Order) -> DownloadEstimate:
    product = _product(order)
    reports = _reports(order, Client(), product)
    if not product.column:
        reports = list(filter(Retention(order, spans.possible(order, *product.life)).covers, reports))
    return _fetcher(order, product).workload(reports)


def probe(order: Order) -> Probe:
    product = _product(order)
    due = min(spans.last_due(order), product.life.last)
    days = [Span(day, day) for day in (due, due - timedelta(1))]
    periods = [spans.year(due.year), spans.year(due.year - 1)] if product.column else days
    with Client(service=SERVICE, probing=True) as client:
        reports = [_report(order, client, product, period) for period in periods]
        return probe_files(reports, partial(_fetched_rows, product))


def parse(files: list[Path], order: Order) -> Readings:
    return read_files(files, partial(_rows, _product(order)), order)


def _product(order: Order) -> Product:
    allowed = ["demand"] if order.target == "load" else ["hoep", "zonal"]
    name = order.market.series[order.target].product or allowed[-1]
    if name not in allowed:
        raise InputError(
            f"IESO has no {order.target} product {name!r}. "
            f"Set markets.{order.market.name}.series.{order.target}.product to {' or '.join(allowed)}."
        )
    return PRODUCTS[name]


def _rows(product: Product, data: bytes, name: str) -> Rows:
    rows = yearly_rows(data, product.column) if product.column else day_ahead_rows(data)
    if product.life.last < date.max:
        return rows.where(rows.start < end_of(product.life.last, "Etc/GMT+5"))
    return rows


def _fetched_rows(product: Product, data: bytes, name: str) -> Rows:
    rows = _rows(product, data, name)
    # Demand is the last column, and whole files may lack a final line end: only a lost digit shows this cut.
    unended = product is PRODUCTS["demand"] and not data.endswith(b"\n") and len(rows.value) > 1
    if unended and not rows.value[-1] > rows.value[-2] / 5:
        raise BadFile("is cut short within its last number")
    return rows


def _fetcher(order: Order, product: Product) -> Fetcher:
    wanted = spans.possible(order, *product.life)
    return Fetcher(order, wanted, partial(_fetched_rows, product), service=SERVICE)


def _reports(order: Order, client: Client, product: Product) -> list[RemoteFile]:
    wanted = spans.possible(order, *product.life)
    periods = wanted.years() if product.column else [Span(day, day) for day in wanted.days()]
    return [_report(order, client, product, period) for period in periods]


def _report(order: Order, client: Client, product: Product, span: Span) -> RemoteFile:
    period = f"{span.first:%Y}.csv" if product.column else f"{span.first:%Y%m%d}.xml"
    name = f"PUB_{product.report}_{period}"
    url = under(order.mirror, name) if order.mirror else under(ROOT, f"{product.report}/{name}")
    return RemoteFile(span.within(product.life), (from_url(client, name, url, span),), product.revised_for)


def _from_folder(order: Order, product: Product, wanted: Span) -> Download:
    found, others = [], []
    for path in mirror.listing(order):
        match = FILE_NAME.fullmatch(path.name)
        if match and match["report"].lower() != product.report.lower():
            continue
        if match and (span := _span(path, match["period"], product)):
            # A name without a version is the newest revision.
            found.append((span.first, int(match["version"] or 10**9), path, span.within(product.life)))
        else:
            others.append(path.name)
    example = f"PUB_{product.report}_{'YYYY.csv' if product.column else 'YYYYMMDD.xml'}"
    files = [(path, span) for _, _, path, span in sorted(found)]
    return mirror.take(order, wanted, files, others, f"Add IESO's files {example}.")


def _span(path: Path, period: str | None, product: Product) -> Span | None:
    try:
        if period is None:  # the name of the newest period, whichever that was
            days = (_rows(product, path.read_bytes(), path.name).start - np.timedelta64(5, "h")).astype(
                "M8[D]"
            )
            return Span(days.min().item(), days.max().item())
        if product.column:
            return spans.year(int(period))
        return Span(date.fromisoformat(period), date.fromisoformat(period))
    except (ValueError, OSError):
        return None


class Retention:
    """Finds where the daily files end, once. IESO keeps "about" 90 days, and a mirror may keep more."""

    def __init__(self, order: Order, wanted: Span):
        self._promised_from = spans.today(order) - timedelta(KEPT_DAYS)
        source = hashlib.sha256((order.mirror or "").encode()).hexdigest()[:8]
        self._path = order.raw / f".online-from-{source}"
        # A range of old days alone says nothing of where the newest run of files ends, and is always tried.
        self._reaches_the_present = wanted.last >= self._promised_from
        self.known_start = self._remembered() if self._reaches_the_present else date.min

    def covers(self, report: RemoteFile) -> bool:
        return report.span.first >= self._promised_from

    def fetch_older(self, fetcher: Fetcher, reports: Sequence[RemoteFile]) -> None:
        """Fetch back in time until the files end. Older files that are already stored are used too."""
        misses, oldest = 0, self._promised_from
        for report in sorted(reports, key=lambda report: report.span, reverse=True):
            ask = misses < MISSES_PAST_THE_END and report.span.first >= self.known_start
            found = fetcher.fetch(report, tries=int(ask))
            if ask:
                misses, oldest = (0, report.span.first) if found else (misses + 1, oldest)
        if misses == MISSES_PAST_THE_END and self._reaches_the_present and fetcher.met_no_fault:
            write_bytes(self._path, oldest.isoformat().encode())

    def _remembered(self) -> date:
        try:
            return date.fromisoformat(self._path.read_text())
        except (OSError, ValueError):
            return date.min
