"""Hourly demand of peninsular Spain, from Red Eléctrica's open service."""

import json
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import Fetcher, RemoteFile, composed
from dayahead.sources.transport.http import Client, RequestFailed, under
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.rows import BadFile, Rows, csv_columns, excerpt, read_files
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span

ROOT = "https://apidatos.ree.es"
PATH = "en/datos/demanda/evolucion"
PENINSULA = {
    "time_trunc": "hour",
    "geo_trunc": "electric_system",
    "geo_limit": "peninsular",
    "geo_ids": "8741",
}
FIRST = date(2014, 1, 1)  # how far back the hourly series goes is not documented
REVISED_FOR_DAYS = 31
HOUR = timedelta(hours=1)
FURTHEST_FORECAST = timedelta(3)
MOST_HALVES_MISSED = 6  # past that, a month without data is not asked for by halves too
FILE_NAME = re.compile(r"ree_demand_(?P<year>20\d\d)(?P<month>0[1-9]|1[0-2])(?P<half>01|16)\.csv")
REMEDY = "Give load from a file of your own with --with FILE, or ask for --target price only."


def _reason(status: int, body: bytes) -> str:
    try:
        return "; ".join(error["detail"] for error in json.loads(body)["errors"])
    except (ValueError, LookupError, TypeError):
        return ""


def _means_no_data(status: int, body: bytes) -> bool:
    """Return whether this is the service's own 502, which means no data or a fault behind it."""
    return status == 502 and bool(_reason(status, body))


SERVICE = Service("Red Eléctrica", seconds=1.2, at_once=2, explain=_reason)


def download(order: Order) -> Download:
    wanted = _wanted(order)
    if mirror.is_folder(order):
        found = [
            (path, _halves(spans.month(int(match["year"]), int(match["month"])))[match["half"] == "16"])
            for path in mirror.listing(order)
            if (match := FILE_NAME.fullmatch(path.name))
        ]
        return mirror.take(order, wanted, found, [], f"OMIE's files hold auction volume, not load. {REMEDY}")
    fetcher, months = Fetcher(order, wanted, _rows, service=SERVICE), _Months(order)
    with months.client:
        fetcher.fetch_batches(months.batches(wanted))
    said = f' (Red Eléctrica answers "{months.excuse}")' if months.excuse else ""
    return fetcher.finish(REMEDY, said)


def workload(order: Order) -> DownloadEstimate:
    wanted = _wanted(order)
    fetcher = Fetcher(order, wanted, _rows)
    return SERVICE.workload(sum(not all(map(fetcher.is_final, b)) for b in _Months(order).batches(wanted)))


def probe(order: Order) -> Probe:
    wanted = _wanted(order)
    with Client(service=SERVICE, probing=True) as client:
        table = _ask(order, client, Span(wanted.last - timedelta(2), wanted.last))
    composed(table, partial(_rows, name=""))
    return Probe.of_rows(_rows(table, "") if table else None)


def parse(files: list[Path], order: Order) -> Readings:
    return read_files(files, _rows, order)


def _wanted(order: Order) -> Span:
    if order.market.area != "ES":
        raise InputError(f"There is no load service for {order.market.name}. {REMEDY}")
    return spans.possible(order, FIRST, spans.today(order) - timedelta(1))


def _halves(month: Span) -> tuple[Span, Span]:
    return Span(month.first, month.first.replace(day=15)), Span(month.first.replace(day=16), month.last)


class _Months:
    """Fetches half-month files a calendar month at a time, the longest range that is always accepted."""

    def __init__(self, order: Order):
        self._order = order
        self.client = Client(service=replace(SERVICE, means_no_data=self._note_no_data), order=order)
        self.excuse = ""  # the service's words for a range without data
        self._tables: dict[Span, bytes | RequestFailed | None] = {}
        self._halves_missed = 0

    def batches(self, wanted: Span) -> list[list[RemoteFile]]:
        return [
            [self._report(month, half) for half in _halves(month) if half.meets(wanted)]
            for month in wanted.months()
        ]

    def _report(self, month: Span, half: Span) -> RemoteFile:
        name = f"ree_demand_{half.first:%Y%m%d}.csv"
        return RemoteFile(half, ((name, partial(self._fetch, month, half)),), REVISED_FOR_DAYS)

    def _fetch(self, month: Span, half: Span, check: Callable[[bytes], object]) -> bytes | None:
        if month not in self._tables:
            try:
                self._tables[month] = _ask(self._order, self.client, month)
            except RequestFailed as failure:
                self._tables[month] = failure
        table = self._tables[month]
        if isinstance(table, bytes):
            return composed(_lines_within(table, half), check)
        if table is not None and table.status != 400:
            raise table
        # The other half may be why the month was refused. This also tries a passing 502 again.
        if table is None and (not self.excuse or self._halves_missed >= MOST_HALVES_MISSED):
            return None
        table = _ask(self._order, self.client, half)
        self._halves_missed += table is None
        return composed(table, check)

    def _note_no_data(self, status: int, body: bytes) -> bool:
        if no_data := _means_no_data(status, body):
            self.excuse = excerpt(_reason(status, body))
        return no_data


def _ask(order: Order, client: Client, days: Span) -> bytes | None:
    last = min(days.last, spans.today(order) - timedelta(1))
    query = {"start_date": f"{days.first}T00:00", "end_date": f"{last}T23:59", **PENINSULA}
    month = spans.month(days.first.year, days.first.month)
    reply = client.get(under(order.mirror or ROOT, PATH), _as_csv, query, period=month)
    return _as_csv(reply) if reply else None


def _as_csv(reply: bytes) -> bytes | None:
    """Turn a reply into CSV with a line an hour, so that a later reply is seen to extend the stored one."""
    try:
        included = json.loads(reply)["included"]
        series = included[0]["attributes"] if included else {"values": []}
        hours = {
            datetime.fromisoformat(entry["datetime"]): entry["value"]
            for entry in series["values"]
            if entry["value"] is not None
        }
        measured = _measured(hours, series.get("last-update"))
        lines = [f"{start.isoformat()},{float(hours[start])}\n" for start in measured]
    except (ValueError, LookupError, TypeError):
        raise BadFile("is not Red Eléctrica's demand series") from None
    return "".join(["time,load\n", *lines]).encode() if lines else None


def _measured(starts: Collection[datetime], last_update: str | None) -> list[datetime]:
    """Return the hours that ended before the last update. The rest of that day holds a forecast."""
    if not starts or not last_update:
        return list(starts)
    updated = datetime.fromisoformat(last_update)
    if max(starts) - updated > FURTHEST_FORECAST:  # then the stamp is not that of the newest values
        return list(starts)
    return [start for start in starts if start + HOUR <= updated]


def _lines_within(table: bytes, days: Span) -> bytes | None:
    """Return the table's lines for some days. Each line begins with its day in Madrid."""
    header, *lines = table.splitlines(keepends=True)
    inside = [line for line in lines if days.first <= date.fromisoformat(line[:10].decode()) <= days.last]
    return b"".join([header, *inside]) if inside else None


def _rows(data: bytes, name: str) -> Rows:
    if not data.endswith(b"\n"):
        raise BadFile("is cut short (its last line is unfinished)")
    table = csv_columns(data, {"time": pa.timestamp("s", "UTC"), "load": pa.float64()})
    start = table["time"].to_numpy()
    if len(start) > 1 and np.diff(np.sort(start)).min() != np.timedelta64(1, "h"):
        raise BadFile("is not hourly")
    return Rows(start, 60, table["load"].to_numpy())
