"""Hourly demand of peninsular Spain, from Red Eléctrica's open service."""

import json
import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import Fetcher, Report, composed
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.rows import BadFile, Rows, csv_columns, read_files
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
FILE_NAME = re.compile(r"ree_demand_(?P<year>20\d\d)(?P<month>0[1-9]|1[0-2])(?P<half>01|16)\.csv")
REMEDY = "Give load from a file of your own with --with FILE, or ask for --target price only."


def download(order: Order) -> Download:
    if order.market.area != "ES":
        raise InputError(f"There is no load service for {order.market.name}. {REMEDY}")
    wanted = spans.possible(order, FIRST, spans.today(order) - timedelta(1))
    if mirror.is_folder(order):
        found = [
            (path, _halves(spans.month(int(match["year"]), int(match["month"])))[match["half"] == "16"])
            for path in mirror.listing(order)
            if (match := FILE_NAME.fullmatch(path.name))
        ]
        return mirror.take(order, wanted, found, [], f"OMIE's files hold auction volume, not load. {REMEDY}")
    fetcher = Fetcher(order, wanted, _rows)
    halves = [half for month in wanted.months() for half in _halves(month) if half.meets(wanted)]
    with Client() as client:
        fetcher.fetch_all(_report(order, client, half) for half in halves)
    return fetcher.finish(REMEDY)


def parse(files: list[Path], order: Order) -> Readings:
    return read_files(files, _rows, order)


def _halves(month: Span) -> tuple[Span, Span]:
    """The longest range that the service accepts is not documented; half a month is cautious."""
    return Span(month.first, month.first.replace(day=15)), Span(month.first.replace(day=16), month.last)


def _report(order: Order, client: Client, half: Span) -> Report:
    name = f"ree_demand_{half.first:%Y%m%d}.csv"
    return Report(half, ((name, partial(_fetch, order, client, half)),), REVISED_FOR_DAYS)


def _fetch(order: Order, client: Client, half: Span, check: Callable[[bytes], object]) -> bytes | None:
    last = min(half.last, spans.today(order) - timedelta(1))
    query = {"start_date": f"{half.first}T00:00", "end_date": f"{last}T23:59", **PENINSULA}
    reply = client.get(under(order.mirror or ROOT, PATH), _as_csv, query)
    return composed(reply and _as_csv(reply), check)


def _as_csv(reply: bytes) -> bytes | None:
    """A line an hour, so that a reply which only adds hours is seen to extend the stored one."""
    try:
        included = json.loads(reply)["included"]
        entries = included[0]["attributes"]["values"] if included else []
        lines = [
            f"{datetime.fromisoformat(entry['datetime']).isoformat()},{float(entry['value'])}\n"
            for entry in entries
            if entry["value"] is not None
        ]
    except (ValueError, LookupError, TypeError):
        raise BadFile("is not Red Eléctrica's demand series") from None
    return "".join(["time,load\n", *lines]).encode() if lines else None


def _rows(data: bytes, name: str) -> Rows:
    if not data.endswith(b"\n"):
        raise BadFile("is cut short (its last line is unfinished)")
    table = csv_columns(data, {"time": pa.timestamp("s", "UTC"), "load": pa.float64()})
    start = table["time"].to_numpy()
    if len(start) > 1 and np.diff(np.sort(start)).min() != np.timedelta64(1, "h"):
        raise BadFile("is not hourly")
    return Rows(start, 60, table["load"].to_numpy())
