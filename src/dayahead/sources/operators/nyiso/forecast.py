"""NYISO's load forecast. A file covers six days from the one in its name, and is written the morning before.

Bids for a day therefore close before the file named for that day exists. Each value carries the time at which
its file was written, so a cut-off picks the file before it, in a backtest as in a live run.
"""

from datetime import UTC, date, timedelta
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators import issued_forecasts
from dayahead.sources.operators.issued_forecasts import Issues
from dayahead.sources.operators.nyiso.archive import FIRST, Archive, area_of, daily_file
from dayahead.sources.operators.nyiso.formats import CLOCK, FORECAST, ZONES, forecast_due, zone_table
from dayahead.sources.transport import mirror
from dayahead.sources.transport.http import Client
from dayahead.sources.transport.probe import Probe, probe_files
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span
from dayahead.sources.transport.time_budget import GIVE_UP_SECONDS, SILENCE_SECONDS

SERVICE = Service("NYISO", seconds=0.5, at_once=4, timeout=SILENCE_SECONDS, give_up_after=GIVE_UP_SECONDS)
DEFAULT_FIRST = FIRST


def download(order: Order) -> Download:
    area_of(order)
    wanted = _file_days(order)
    if not mirror.is_folder(order):
        return Archive(order, FORECAST, wanted, SERVICE).download()
    reach = Span((wanted.first - timedelta(4)).replace(day=1), order.last)  # a zip is named for the 1st
    days = {path: FORECAST.day_in(path.name) for path in mirror.listing(order)}
    files = [path for path, day in days.items() if day and reach.first <= day <= reach.last]
    return issued_forecasts.from_folder(order, files, "Add NYISO's files YYYYMMDDisolf.csv or their zips.")


def workload(order: Order) -> DownloadEstimate:
    return Archive(order, FORECAST, _file_days(order), SERVICE).workload()


def probe(order: Order) -> Probe:
    area_of(order)
    due = _file_days(order).last
    with Client(service=SERVICE, probing=True) as client:
        files = [daily_file(order, client, FORECAST, day) for day in (due, due - timedelta(1))]
        return probe_files(files, lambda data, name: _issues(order, data, name).rows)


def parse(files: list[Path], order: Order) -> Readings:
    return issued_forecasts.read_issues(files, partial(_issues, order), order)


def parse_zones(files: list[Path], order: Order) -> Readings:
    """Return a column for each zone."""

    def by_zone(data: bytes, name: str) -> dict[str, Issues]:
        table = zone_table(FORECAST, data, name)
        return {zone: Issues(table.rows(zone), table.written) for zone in ZONES}

    return issued_forecasts.read_zones(files, by_zone, order)


def _file_days(order: Order) -> Span:
    """Return the days in the names of the files that the order's forecasts can use, and that exist by now."""
    moment = min(order.now.astimezone(UTC), issued_forecasts.cutoff_for(order, order.last).astimezone(UTC))
    local = moment.astimezone(ZoneInfo(CLOCK)).replace(tzinfo=None)
    last: date = local.date() + timedelta(1)
    if local < forecast_due(last):
        last -= timedelta(1)
    # A day more at the start, for a forecast whose own file came late.
    return Span(max(FIRST, issued_forecasts.issue_days(order).first - timedelta(2)), last)


def _issues(order: Order, data: bytes, name: str) -> Issues:
    table = zone_table(FORECAST, data, name)
    return Issues(table.rows(area_of(order)), table.written)
