"""Fetches one of NYISO's datasets: recent days from daily files, and older ones from monthly zips.

Every file holds all zones, so the state and its zones share one set of downloads.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

from dayahead.core.load_zones import EVERY_ZONE
from dayahead.errors import InputError
from dayahead.sources.base import Download, Order
from dayahead.sources.operators.nyiso import formats
from dayahead.sources.operators.nyiso.formats import FORECAST, LOAD, STATE, ZONES, Dataset
from dayahead.sources.transport import spans
from dayahead.sources.transport.fetching import Fetcher, RemoteFile, from_url
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.rows import BadFile, Rows
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span

ROOT = "https://mis.nyiso.com/public/csv"
FIRST = date(2001, 6, 1)
DAILY_FILES_LAST = 7  # days; they have been seen to last 11


def area_of(order: Order) -> str:
    """Return NYISO's name for the order's zone, or for the state."""
    area = STATE if order.market.area in ("", EVERY_ZONE) else order.market.area.upper()
    allowed = ZONES if order.name == "price" else (STATE, *ZONES)
    if area not in allowed:
        raise InputError(
            f"NYISO has no {order.name} for {area!r}. Use one of the markets nyiso-a to nyiso-k, "
            f"or set markets.{order.market.name}.area to one of: {', '.join(allowed)}."
        )
    return area


def all_zones(dataset: Dataset, data: bytes, name: str) -> Rows:
    """Return the sum over the zones, so that a stored file counts as whole only if it is so for each."""
    return formats.zone_table(dataset, data, name).rows(STATE)


def daily_file(order: Order, client: Client, dataset: Dataset, day: date) -> RemoteFile:
    # Prices and forecasts are settled before their day begins. Later corrections come with the month's zip.
    return _remote_file(order, client, dataset, dataset.daily_name(day), Span(day, day), -(dataset != LOAD))


def _remote_file(
    order: Order, client: Client, dataset: Dataset, name: str, span: Span, revised_for: int
) -> RemoteFile:
    url = under(order.mirror, name) if order.mirror else under(ROOT, f"{dataset.folder}/{name}")
    return RemoteFile(span, (from_url(client, name, url, span),), revised_for)


class Archive:
    """The files of one dataset that are named for the days in `wanted`."""

    def __init__(self, order: Order, dataset: Dataset, wanted: Span, service: Service):
        self._order, self._dataset = order, dataset
        self._client = Client(service=service, order=order)
        self._fetcher = Fetcher(order, wanted, partial(all_zones, dataset), service=service)
        self._today = spans.today(order)
        # Only a zip says when a forecast was written, so past forecasts come from there.
        first_daily = self._today - timedelta(0 if dataset == FORECAST else DAILY_FILES_LAST)
        self._recent = wanted.within(Span(first_daily, date.max))
        self._older = wanted.within(Span(date.min, first_daily - timedelta(1)))
        # The running month's zip is rebuilt at 05:00, with that day's load so far.
        self._zipped = wanted.within(Span(date.min, self._today - timedelta(2 if dataset == LOAD else 1)))
        self._found: set[Span] = set()

    def workload(self) -> DownloadEstimate:
        zips = [self._zip(month) for month in self._zipped.months() if self._may_need_zip(month)]
        return self._fetcher.workload([*map(self._daily, self._recent.days()), *zips])

    def download(self) -> Download:
        with self._client:
            self._fetch([self._daily(day) for day in self._recent.days()])
            months = self._zipped.months()
            self._fetch([self._zip(month) for month in months if self._needs_zip(month)])
            for month in reversed(self._older.months()):
                if not self._fetcher.is_final(self._zip(month)):
                    self._add_daily_files(month)
        return self._fetcher.finish()

    def _fetch(self, files: Sequence[RemoteFile]) -> None:
        def fetch(file: RemoteFile) -> bool:
            if found := self._fetcher.fetch(file):
                self._found.add(file.span)
            return found

        self._fetcher.fetch_all(files, fetch=fetch)

    def _may_need_zip(self, month: Span) -> bool:
        lacking = (day for day in month.within(self._older).days() if not self._has_daily_file(day))
        return self._is_over(month) or not set(lacking) <= set(self._whole_days_in_stored_zip(month))

    def _needs_zip(self, month: Span) -> bool:
        """A running month's zip is asked for only if we lack one of its days. A stored copy may do."""
        if self._is_over(month):
            return True
        lacking = [day for day in month.within(self._zipped).days() if not self._has_daily_file(day)]
        if not set(lacking) <= set(self._whole_days_in_stored_zip(month)):
            return True
        if lacking:
            self._fetcher.fetch(replace(self._zip(month), span=Span(month.first, lacking[-1])), tries=0)
        return False

    def _add_daily_files(self, month: Span) -> None:
        """Use the whole days that earlier runs stored. With no zip, ask for the others until one is gone."""
        ask = not (self._order.raw / self._dataset.zip_name(month.first)).exists()
        for day in reversed(month.within(self._older).days()):
            if self._has_daily_file(day):
                self._fetcher.fetch(self._daily(day))
            elif ask:
                ask = self._fetcher.fetch(self._daily(day))

    def _has_daily_file(self, day: date) -> bool:
        return Span(day, day) in self._found or self._fetcher.is_final(self._daily(day))

    def _whole_days_in_stored_zip(self, month: Span) -> list[date]:
        try:
            data = (self._order.raw / self._dataset.zip_name(month.first)).read_bytes()
            days = formats.days_in_zip(self._dataset, data)
        except (OSError, BadFile):
            return []
        return days[:-1] if self._dataset == LOAD else days

    def _is_over(self, month: Span) -> bool:
        return (self._today - month.last).days > DAILY_FILES_LAST

    def _daily(self, day: date) -> RemoteFile:
        return daily_file(self._order, self._client, self._dataset, day)

    def _zip(self, month: Span) -> RemoteFile:
        span = month if self._is_over(month) else month.within(Span(month.first, self._zipped.last))
        name = self._dataset.zip_name(month.first)
        # A zip that is asked for only part of its month must never count as final.
        revised_for = DAILY_FILES_LAST if self._is_over(month) else 366
        return _remote_file(self._order, self._client, self._dataset, name, span, revised_for)
