"""Australia's National Electricity Market: one file a month and region, with demand and price.

A stamp is the end of its interval, on UTC+10 all year. Rows are 30 minutes long, 5 from October 2021.
"""

import re
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import RETRY_LATER, Fetcher, RemoteFile, from_url
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.probe import Probe, probe_files
from dayahead.sources.transport.rows import BadFile, Rows, csv_columns, excerpt, header_of, read_files
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span

ROOT = "https://www.aemo.com.au/aemo/data/nem/priceanddemand"
SECOND_ROOT = "https://www.nemweb.com.au/Reports/CURRENT/WebData/NEM/PRICEANDDEMAND"
# AEMO's hosts also use 403 as a passing refusal.
SERVICE = Service("AEMO", seconds=1, at_once=3, passing=(403,))
ONE_FILE_FOR_ALL = True  # load and price
DEFAULT_FIRST = date(1998, 12, 1)
REGIONS = dict.fromkeys(("NSW1", "QLD1", "VIC1", "SA1"), DEFAULT_FIRST) | {"TAS1": date(2005, 5, 1)}
COLUMNS = {"load": "TOTALDEMAND", "price": "RRP"}
STAMP = "SETTLEMENTDATE"
REVISED_FOR_DAYS = 31
FILE_NAME = re.compile(
    r"(?:PRICE_AND_DEMAND_|DATA)(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])_(?P<region>[A-Z]+1)\.csv",
    re.IGNORECASE,
)


def download(order: Order) -> Download:
    wanted = _wanted(order)
    if mirror.is_folder(order):
        return _from_folder(order, wanted)
    fetcher = Fetcher(order, wanted, partial(_rows, order), service=SERVICE)
    with Client(service=SERVICE, order=order) as client:
        fetcher.fetch_all(_reports(order, client))
    return fetcher.finish(f"{RETRY_LATER} AEMO answers 403 to some clients: see DAYAHEAD_HTTP_USER_AGENT.")


def workload(order: Order) -> DownloadEstimate:
    fetcher = Fetcher(order, _wanted(order), partial(_rows, order), service=SERVICE)
    return fetcher.workload(_reports(order, Client()))


def probe(order: Order) -> Probe:
    _wanted(order)
    due = spans.last_due(order)
    months = Span(due.replace(day=1) - timedelta(1), due).months()
    with Client(service=SERVICE, probing=True) as client:
        return probe_files([_report(order, client, month) for month in months[::-1]], partial(_rows, order))


def parse(files: list[Path], order: Order) -> Readings:
    return read_files(files, partial(_rows, order), order)


def _wanted(order: Order) -> Span:
    region = order.market.area
    if region not in REGIONS:
        raise InputError(
            f"AEMO has no region {region!r}. "
            f"Set markets.{order.market.name}.area to one of {', '.join(REGIONS)}."
        )
    return spans.possible(order, REGIONS[region])


def _reports(order: Order, client: Client) -> list[RemoteFile]:
    """Return the monthly files to fetch. A file grows by whole days, so a month has none on its first."""
    months = [month for month in _wanted(order).months() if month.first < spans.today(order)]
    return [_report(order, client, month) for month in months]


def _report(order: Order, client: Client, month: Span) -> RemoteFile:
    ending = f"{month.first:%Y%m}_{order.market.area}"
    name, old_name = f"PRICE_AND_DEMAND_{ending}.csv", f"DATA{ending}.csv"
    if order.mirror:
        urls = [under(order.mirror, name), under(order.mirror, old_name)]
    else:
        urls = [under(ROOT, name), under(SECOND_ROOT, name.replace(".csv", ".CSV"))]
    return RemoteFile(month, tuple(from_url(client, name, url, month) for url in urls), REVISED_FOR_DAYS)


def _from_folder(order: Order, wanted: Span) -> Download:
    found, others = [], []
    for path in mirror.listing(order):  # by name, so that the newer name revises the older
        if not (match := FILE_NAME.fullmatch(path.name)):
            others.append(path.name)
        elif match["region"].upper() == order.market.area:
            found.append((path, spans.month(int(match["year"]), int(match["month"]))))
    found.sort(key=lambda entry: entry[1])
    remedy = f"Add AEMO's files PRICE_AND_DEMAND_YYYYMM_{order.market.area}.csv."
    return mirror.take(order, wanted, found, others, remedy)


def _rows(order: Order, data: bytes, name: str) -> Rows:
    column, header = COLUMNS[order.target], header_of(data)
    if STAMP not in header or column not in header:
        raise BadFile(f"lacks the columns {STAMP} and {column}")
    try:
        # With dashes the usual stamps are ISO 8601, which Arrow parses several times faster than a format.
        table = csv_columns(data.replace(b"/", b"-"), {STAMP: pa.timestamp("s"), column: pa.float64()})
        ends = table[STAMP].to_numpy()
    except BadFile:
        table = csv_columns(data, {STAMP: pa.string(), column: pa.float64()})
        ends = _spreadsheet_stamps(table[STAMP].to_pandas(), name)
    values = table[column].to_numpy()
    if table[STAMP].null_count:
        ends, values = ends[~np.isnat(ends)], values[~np.isnat(ends)]
    seconds = ends.view(np.int64)
    minutes = 5 if (seconds[:12] % 1800).any() or (seconds % 1800).any() else 30
    if "REGION" in header and len(ends):
        # Regions mixed in one file repeat stamps; only then is every row worth a look.
        repeats = len(ends) > np.ptp(seconds) // (60 * minutes) + 1
        region = order.market.area.encode()
        if data.count(region) < len(ends) if repeats else region not in data[:200]:
            raise BadFile(f"has rows of another region than {order.market.area}")
    return Rows(ends - np.timedelta64(600 + minutes, "m"), minutes, values)


def _spreadsheet_stamps(texts: pd.Series, name: str) -> NDArray[np.datetime64]:
    """Parse the stamps that a spreadsheet saved. The month in the file's name tells their layout."""
    match = FILE_NAME.match(name)
    month = np.datetime64(f"{match['year']}-{match['month']}") if match else None
    texts = texts.str.strip().str.replace("-", "/")
    texts = texts.where(texts.str.contains(":", na=True), texts + " 0:00")
    texts = texts.where(texts.str.count(":") != 1, texts + ":00")
    given = texts.notna().to_numpy()
    for layout in ("%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d/%m/%y", "%m/%d/%y"):
        ends = pd.to_datetime(texts, format=f"{layout} %H:%M:%S", errors="coerce").to_numpy("datetime64[s]")
        if month is not None and ((ends[given] - np.timedelta64(1, "s")).astype("M8[M]") == month).all():
            return ends
    first = excerpt(str(texts.iloc[0]), 30)
    raise BadFile(f"has stamps that are not all dates of the month in its name (the first is {first!r})")
