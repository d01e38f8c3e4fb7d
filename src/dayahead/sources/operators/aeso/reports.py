"""The two public reports of AESO's Energy Trading System that hold load and the pool price."""

from collections.abc import Callable
from datetime import timedelta

from dayahead.sources.base import Order
from dayahead.sources.operators.local_hours import csv_rows, hourly_rows
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.rows import BadFile, Rows
from dayahead.sources.transport.spans import Span

ROOT = "http://ets.aeso.ca/ets_web/ip/Market/Reports"
CLOCK = "America/Edmonton"
POOL_PRICE, ACTUAL_FORECAST = "HistoricalPoolPriceReportServlet", "ActualForecastWMRQHReportServlet"
# Each series' headers in either report. The forecast of the price is made hours ahead, and is never read.
HEADERS = {
    "load": ("AIL Demand (MW)", "Actual AIL"),
    "price": ("Price ($)", "Actual Posted Pool Price"),
    "forecast": ("Forecast AIL", "Day-Ahead Forecasted AIL"),
}


def request(
    order: Order, client: Client, report: str, days: Span, check: Callable[[bytes], object]
) -> bytes | None:
    """Ask for some days. The end is excluded, and a report that is to show today must begin before it."""
    begin, end = days.first - timedelta(1), days.last + timedelta(1)
    query = {"beginDate": f"{begin:%m%d%Y}", "endDate": f"{end:%m%d%Y}", "contentType": "csv"}
    return client.get(under(order.mirror or ROOT, report), check, query, period=days)


def is_report(opening: bytes) -> bool:
    return any(header.encode() in opening for header in HEADERS["load"])


def rows_of(series: str, data: bytes) -> Rows:
    """Read "load", "price" or "forecast" from either report. A few lines of title may precede the header."""
    lines = data.decode("utf-8-sig", "replace").splitlines()
    start = next((number for number, line in enumerate(lines) if line.lstrip('"').startswith("Date")), 0)
    header, *rows = csv_rows(lines[start:]) or [[]]
    column = next((place for place, name in enumerate(header) if name.strip() in HEADERS[series]), None)
    if column is None:
        raise BadFile(f"has no column {' or '.join(HEADERS[series])}")
    if any(len(row) < len(header) or (not row[-1] and not data.endswith(b"\n")) for row in rows):
        raise BadFile("is damaged or cut short")
    return hourly_rows([(*row[0].partition(" ")[::2], row[column]) for row in rows], CLOCK)
