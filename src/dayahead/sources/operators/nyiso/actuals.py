"""New York: hourly load by zone and for the state, and the day-ahead price by zone."""

from datetime import date, timedelta
from functools import partial
from pathlib import Path

from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.nyiso.archive import FIRST, Archive, area_of, daily_file
from dayahead.sources.operators.nyiso.formats import FORECAST, LOAD, PRICE, ZONES, zone_table
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.http import Client
from dayahead.sources.transport.probe import Probe, probe_files
from dayahead.sources.transport.rows import Rows, as_frame, in_force, parse_each, read_files
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span

SERVICE = Service("NYISO", seconds=1, at_once=4)
DEFAULT_FIRST = date(2020, 1, 1)
DATASETS = {"load": LOAD, "price": PRICE}


def download(order: Order) -> Download:
    area_of(order)
    return _from_folder(order) if mirror.is_folder(order) else _archive(order).download()


def workload(order: Order) -> DownloadEstimate:
    return _archive(order).workload()


def probe(order: Order) -> Probe:
    area_of(order)
    due = spans.last_due(order)
    with Client(service=SERVICE, probing=True) as client:
        files = [daily_file(order, client, DATASETS[order.target], day) for day in (due, due - timedelta(1))]
        return probe_files(files, partial(_rows, order))


def parse(files: list[Path], order: Order) -> Readings:
    return read_files(files, partial(_rows, order), order)


def parse_zones(files: list[Path], order: Order) -> Readings:
    """Return a column for each zone."""
    parsed, notes = parse_each(files, partial(zone_table, DATASETS[order.target]), order)
    rows = {zone: in_force({path: table.rows(zone) for path, table in parsed.items()}) for zone in ZONES}
    return Readings({zone: as_frame(parts) for zone, parts in rows.items()}, notes)


def _archive(order: Order) -> Archive:
    return Archive(order, DATASETS[order.target], spans.possible(order, FIRST), SERVICE)


def _rows(order: Order, data: bytes, name: str) -> Rows:
    return zone_table(DATASETS[order.target], data, name).rows(area_of(order))


def _from_folder(order: Order) -> Download:
    dataset, zips, days, others = DATASETS[order.target], [], [], []
    for path in mirror.listing(order):
        if (day := dataset.day_in(path.name)) and path.suffix.lower() == ".zip":
            zips.append((path, spans.month(day.year, day.month)))
        elif day:
            days.append((path, Span(day, day)))
        elif not any(other.day_in(path.name) for other in (LOAD, PRICE, FORECAST)):
            others.append(path.name)
    remedy = f"Add NYISO's files YYYYMMDD{dataset.stem}.csv or YYYYMM01{dataset.stem}_csv.zip."
    return mirror.take(order, spans.possible(order, FIRST), zips + days, others, remedy)
