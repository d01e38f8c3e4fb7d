"""PJM's load forecast. Its history is posted a day late, so today's issue comes from the seven-day feed."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.load_zones import EVERY_ZONE, load_zones
from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators import issued_forecasts
from dayahead.sources.operators.issued_forecasts import Issues
from dayahead.sources.operators.pjm import formats
from dayahead.sources.operators.pjm.api import KEY_HELP, KEY_REMEDY, DataMiner, Query
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.progress import Progress
from dayahead.sources.transport.raw_store import RawStore
from dayahead.sources.transport.rows import BadFile, Rows, excerpt
from dayahead.sources.transport.service import DownloadEstimate
from dayahead.sources.transport.spans import Span
from dayahead.sources.transport.time_budget import GIVE_UP_SECONDS, DownloadBudget

DEFAULT_FIRST = date(2020, 1, 1)
HISTORY_FIRST = date(2011, 1, 1)
POSTED_WITHIN = timedelta(3)
MONTHS_A_REQUEST = 8  # at five issues a day, about 43,000 rows, so one page
AREA, VALUE = "forecast_area", "forecast_load_mw"


@dataclass(frozen=True)
class ForecastFeed:
    name: str
    issued: str
    time: str
    total: str  # its name for the whole of PJM

    @property
    def fields(self) -> list[str]:
        return [self.issued, self.time, AREA, VALUE]

    def area(self, order: Order) -> str:
        area = order.market.area.upper()
        return self.total if area in formats.TOTAL else area


HISTORY = ForecastFeed("load_frcstd_hist", "evaluated_at_utc", "forecast_hour_beginning_utc", "RTO")
LIVE = ForecastFeed(
    "load_frcstd_7_day", "evaluated_at_datetime_utc", "forecast_datetime_beginning_utc", "RTO_COMBINED"
)


def download(order: Order) -> Download:
    if mirror.is_folder(order):
        files = [path for path in mirror.listing(order) if _is_forecast(path)]
        return issued_forecasts.from_folder(order, files, f"Add a Data Miner export of {HISTORY.name}.")
    api, budget, notes = DataMiner(order, give_up_after=GIVE_UP_SECONDS), DownloadBudget(order, "PJM"), []
    requests = _requests(order)
    with api.client, Progress(order, api.service, len(requests)) as progress:
        for months in requests:
            if not budget.may_go_on():
                break
            try:
                notes += _fetch_history(order, api, months) if months else _fetch_live(order, api)
                progress.advance()
            except RequestFailed as failure:
                budget.failed(failure, newest=months is requests[0])
                if failure.status not in (200, 400, 404):  # else the other feed may still answer
                    break
    if not (files := _stored(order)):
        error = budget.nothing(f"PJM has no load forecast of {order.market.area} for those days")
        raise InputError(f"{error} {KEY_REMEDY}") if api.lacks_key else error
    return Download(files, [*budget.notes(), *notes])


def parse(files: list[Path], order: Order) -> Readings:
    return issued_forecasts.read_issues(files, partial(_issues, order), order)


def parse_zones(files: list[Path], order: Order) -> Readings:
    """Return a column for each zone whose own forecast PJM keeps a history of."""
    zone_named = {name: zone.name for zone in load_zones("pjm") for name in zone.forecast}

    def by_zone(data: bytes, name: str) -> dict[str, Issues]:
        feed, table = _feed_and_table(order, data)
        groups = table.groupby(table[AREA].str.upper().map(zone_named))
        return {str(zone): _of_table(own, feed) for zone, own in groups}

    return issued_forecasts.read_zones(files, by_zone, order)


def probe(order: Order) -> Probe:
    api = DataMiner(order, probing=True)
    try:
        with api.client:
            table = _table(order, api, LIVE, {})
    except RequestFailed:
        if api.lacks_key:
            return Probe(key_help=KEY_HELP)
        raise
    return issued_forecasts.probe_of(_of_table(table, LIVE), LIVE.name) if len(table) else Probe()


def workload(order: Order) -> DownloadEstimate:
    api = DataMiner(order)
    return api.service.workload(len(_requests(order))) if api.can_ask else DownloadEstimate()


def _requests(order: Order) -> list[list[Span]]:
    """Return the months of each request, newest first. The request for the live feed has none."""
    store, check = RawStore(order.raw), partial(_issues, order)
    groups: list[list[Span]] = []
    at_once = 1 if order.market.area == EVERY_ZONE else MONTHS_A_REQUEST
    for month in reversed(spans.possible(order, HISTORY_FIRST).months()):
        held = store.look(_month_name(order, month), check)
        if held and held.final:
            continue
        if groups and len(groups[-1]) < at_once and groups[-1][0].first == month.last + timedelta(1):
            groups[-1].insert(0, month)
        else:
            groups.append([month])
    return [[], *groups] if order.last > spans.today(order) else groups


def _fetch_live(order: Order, api: DataMiner) -> list[str]:
    """Store the current issue in a file of its own, since PJM replaces it twice an hour."""
    table = _table(order, api, LIVE, {})
    if table.empty:
        return []
    issued = pd.Timestamp(_times(table[LIVE.issued]).max())
    return _keep(order, f"{_prefix(order, LIVE)}{issued:%Y%m%dT%H%M%S}.csv", table, final=True)


def _fetch_history(order: Order, api: DataMiner, months: list[Span]) -> list[str]:
    # Of the hour's two columns, the Eastern one is the filter that PJM is known to take.
    hours = f"{months[0].first:%m/%d/%Y} 00:00 to {months[-1].last:%m/%d/%Y} 23:00"
    table = _table(order, api, HISTORY, {"forecast_hour_beginning_ept": hours})
    eastern = pd.DatetimeIndex(_times(table[HISTORY.time]), tz="UTC").tz_convert("America/New_York")
    notes = []
    for month in months:
        own = (eastern.year == month.first.year) & (eastern.month == month.first.month)
        if own.any():
            whole = eastern[own].max().date() == month.last
            final = whole and spans.today(order) - month.last > POSTED_WITHIN
            notes += _keep(order, _month_name(order, month), table[own], final)
    return notes


def _table(order: Order, api: DataMiner, feed: ForecastFeed, query: Query) -> pd.DataFrame:
    """Fetch a feed's rows, sorted with the oldest issue first, so that a month's file only grows."""
    area: Query = {} if order.market.area == EVERY_ZONE else {AREA: feed.area(order)}
    items = api.items(feed.name, query | area, partial(_check_page, feed))
    table = pd.DataFrame(items, columns=feed.fields, dtype=object).astype("str")
    return _in_area(table, feed, order).sort_values([feed.issued, feed.time])


def _check_page(feed: ForecastFeed, reply: bytes) -> None:
    items = formats.items_of(reply)[0]
    if not all(item.keys() >= set(feed.fields) for item in items):
        raise BadFile(f"lacks the fields of {feed.name}")
    _of_table(pd.DataFrame(items, columns=feed.fields, dtype=object).astype("str"), feed)


def _keep(order: Order, name: str, table: pd.DataFrame, final: bool) -> list[str]:
    data = table.to_csv(index=False, lineterminator="\n").encode()
    note = RawStore(order.raw).keep(name, data, partial(_issues, order), order.now, final)
    return [note] if note else []


def _prefix(order: Order, feed: ForecastFeed) -> str:
    return f"{feed.name}_{re.sub('[^A-Z0-9]+', '-', feed.area(order))}_"


def _month_name(order: Order, month: Span) -> str:
    return f"{_prefix(order, HISTORY)}{month.first:%Y-%m}.csv"


def _stored(order: Order) -> list[Path]:
    """Return the stored files. Live issues come last, so a backfill prefers what the daily run had."""
    months = [order.raw / _month_name(order, month) for month in Span(order.first, order.last).months()]
    prefix = _prefix(order, LIVE)
    first, end = (f"{prefix}{day:%Y%m%d}" for day in (order.first - timedelta(7), order.last + timedelta(1)))
    live = [path for path in issued_forecasts.files_in(order.raw) if first <= path.name < end]
    return [path for path in months if path.is_file()] + live


def _feed_of(opening: bytes) -> ForecastFeed | None:
    fields = formats.fields_of(opening)
    return next((feed for feed in (HISTORY, LIVE) if fields >= set(feed.fields)), None)


def _is_forecast(path: Path) -> bool:
    """Return whether a file has the columns of either forecast feed."""
    try:
        with path.open("rb") as file:
            return _feed_of(file.read(formats.SNIFFED_BYTES)) is not None
    except (BadFile, OSError):
        return False


def _issues(order: Order, data: bytes, name: str) -> Issues:
    feed, table = _feed_and_table(order, data)
    return _of_table(table, feed)


def _feed_and_table(order: Order, data: bytes) -> tuple[ForecastFeed, pd.DataFrame]:
    if (feed := _feed_of(data)) is None:
        raise BadFile(f"lacks the columns of {HISTORY.name}")
    return feed, _in_area(formats.table_of(data), feed, order)


def _in_area(table: pd.DataFrame, feed: ForecastFeed, order: Order) -> pd.DataFrame:
    zones = [name for zone in load_zones("pjm") for name in zone.forecast]
    names = zones if order.market.area == EVERY_ZONE else [feed.area(order)]
    return table[table[AREA].str.upper().isin(names)].dropna(subset=feed.fields)


def _of_table(table: pd.DataFrame, feed: ForecastFeed) -> Issues:
    try:
        values = pd.to_numeric(table[VALUE]).to_numpy(np.float64)
    except ValueError as error:
        raise BadFile(f"has text under {VALUE} ({excerpt(str(error))})") from None
    return Issues(Rows(_times(table[feed.time]), 60, values), _times(table[feed.issued]))


def _times(texts: pd.Series) -> NDArray[np.datetime64]:
    """Parse times to the second, since rounding could move an issue to before the cut-off."""
    for layout in formats.STAMPS:
        with suppress(ValueError):
            return pd.to_datetime(texts, format=layout, utc=True).to_numpy("datetime64[s]")
    raise BadFile(f"has times under {texts.name} that are neither month/day/year nor ISO 8601")
