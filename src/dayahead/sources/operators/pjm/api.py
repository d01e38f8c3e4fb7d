"""Data Miner 2: its key, its pages, its rate limit, and the stricter rules for archived prices."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from dayahead.core.load_zones import EVERY_ZONE
from dayahead.errors import InputError
from dayahead.sources.base import Order
from dayahead.sources.operators.pjm.formats import DAY_AHEAD, METERED, TIME, TOTAL, Feed, items_of, stamps
from dayahead.sources.transport.http import Client, RequestFailed, number_from_environment, under
from dayahead.sources.transport.rows import BadFile
from dayahead.sources.transport.service import Rate, Service
from dayahead.sources.transport.spans import Span

ROOT = "https://api.pjm.com/api/v1"
KEY_HEADER = "Ocp-Apim-Subscription-Key"
KEY_REMEDY = (
    "Put your Data Miner key in PJM_API_KEY or in the Prefect Secret block pjm-api-key, "
    "or give --mirror a folder of web exports, which need no key."
)
KEY_HELP = "it is free with an approved PJM account, at https://apiportal.pjm.com"
PAGE_ROWS = 50_000
MAX_ROWS = 2_000_000  # ten times a year of every zone: past it, the filters were ignored
RTO_NODE = 1
ZONE_NODES, LOAD_AREAS = 23, 30
STAMP = "%m/%d/%Y %H:%M"  # of the two documented forms, the one that clients are known to use
ARCHIVED_AFTER = timedelta(days=731)
LONGEST_RANGE = timedelta(days=365)
RATE_WINDOW_SECONDS = 61.0
HOUR = timedelta(hours=1)

Item = dict[str, Any]
Query = dict[str, str | int]


class DataMiner:
    def __init__(self, order: Order, probing: bool = False, give_up_after: float | None = None):
        self._order = order
        self._key = (order.key or "").strip()
        if not (self._key.isascii() and self._key.isprintable()):
            raise InputError(f"The PJM key has characters that no key has. {KEY_REMEDY}")
        # Members may make 600.
        per_minute = int(number_from_environment("DAYAHEAD_PJM_REQUESTS_PER_MINUTE", 6, least=1))
        self.service = Service(
            "PJM",
            seconds=2,
            rate=Rate(per_minute, RATE_WINDOW_SECONDS),
            give_up_after=give_up_after,
            explain=_reasons,
        )
        self.client = Client(
            {KEY_HEADER: self._key} if self._key else {},
            service=self.service,
            order=replace(order, raw=order.raw.with_name("pjm")),  # all feeds share the limit
            probing=probing,
        )
        self.lacks_key = False
        self.on_reply: Callable[[], None] = lambda: None

    @property
    def can_ask(self) -> bool:
        return bool(self._key or self._order.mirror)

    def requests(self, feed: Feed, span: Span) -> int:
        """Return how many pages `months` should take."""
        areas = LOAD_AREAS if self._order.market.area == EVERY_ZONE else 1
        return sum(
            math.ceil(hours * (ZONE_NODES if "type" in query else areas) / PAGE_ROWS)
            for query, hours in self._queries(feed, span)
        )

    def months(self, feed: Feed, span: Span) -> dict[str, bytes]:
        """Fetch whole UTC days, and return a CSV file for each month ("2025-01") that has rows."""
        check = partial(_check_page, feed)
        items = [
            item for query, _ in self._queries(feed, span) for item in self.items(feed.name, query, check)
        ]
        if feed is DAY_AHEAD:
            area = self._order.market.area.upper()
            names = TOTAL if area in TOTAL else (area,)
            items = [item for item in items if str(item[feed.area]).upper() in names]
        items.sort(key=lambda item: (str(item[TIME]), str(item[feed.area])))
        by_month: dict[str, list[Item]] = {}
        for month, item in zip(_starts(items).astype("datetime64[M]").astype(str), items, strict=True):
            by_month.setdefault(month, []).append(item)
        return {month: as_csv(rows) for month, rows in by_month.items()}

    def _queries(self, feed: Feed, span: Span) -> Iterator[tuple[Query, float]]:
        """Yield each query with its hours. None crosses a new year, the archive's edge or a year's length."""
        start = datetime.combine(span.first, datetime.min.time(), UTC)
        end = start + timedelta(len(span.days()))
        edges = {datetime(year, 1, 1, tzinfo=UTC) for year in range(start.year, end.year + 1)}
        edges |= {edge + LONGEST_RANGE for edge in edges}
        # The cut-off may be this time of day or a midnight beside it; no request straddles any of them.
        cut_off = self._order.now.astimezone(UTC).replace(minute=0, second=0, microsecond=0) - ARCHIVED_AFTER
        standard_from = cut_off.replace(hour=0) + timedelta(1)
        if feed is DAY_AHEAD:
            edges |= {cut_off.replace(hour=0), cut_off + HOUR, standard_from}
        area = self._order.market.area.upper()
        for begin, stop in pairwise(sorted({start, end, *(edge for edge in edges if start < edge < end)})):
            query: Query = {TIME: f"{begin:{STAMP}} to {stop - HOUR:{STAMP}}"}  # end included
            if feed is DAY_AHEAD:
                # The archive refuses pnode_id, so there the node is picked from among the zones.
                by_node = area in TOTAL and begin >= standard_from
                query |= {"pnode_id": RTO_NODE} if by_node else {"type": "ZONE"}
                query["row_is_current"] = "true"
            elif feed is METERED and area != EVERY_ZONE:
                query["load_area"] = "RTO" if area in TOTAL else area
            yield query, (stop - begin) / HOUR

    def items(self, name: str, query: Query, check: Callable[[bytes], None]) -> list[Item]:
        """Fetch all pages of a feed. The archive gives them unsorted, so check that they add up."""
        items, total = self._page(name, query, check, 1)
        if total > MAX_ROWS:
            raise RequestFailed(f"Data Miner offers {total:,} rows, far more than were asked for")
        seen = set(map(repr, items))
        while len(items) < total:
            page, total_now = self._page(name, query, check, len(items) + 1)
            if not page or total_now != total or not seen.isdisjoint(map(repr, page)):
                raise RequestFailed(f"Data Miner's pages do not add up to the {total:,} rows it announced")
            seen.update(map(repr, page))
            items += page
        return items

    def _page(
        self, name: str, query: Query, check: Callable[[bytes], None], first_row: int
    ) -> tuple[list[Item], int]:
        if not self.can_ask:
            self.lacks_key = True
            raise RequestFailed("there is no PJM API key")
        url = under(self._order.mirror or ROOT, name)
        try:
            paging: Query = {"startRow": first_row, "rowCount": PAGE_ROWS}
            reply = self.client.get(url, check, query | paging)
        except RequestFailed as failure:
            self.lacks_key |= failure.status == 401
            refused = ", so the key was refused" if failure.status == 401 and self._key else ""
            raise RequestFailed(f"{failure}{refused}", failure.status) from None
        if reply is None:
            raise RequestFailed(f"the service has no feed {name} (404)", 404)
        self.on_reply()
        return items_of(reply)


def _reasons(status: int, body: bytes) -> str:
    try:
        return "; ".join(f"{error['field']}: {error['message']}" for error in json.loads(body)["errors"])
    except (ValueError, LookupError, TypeError):
        return ""


def _check_page(feed: Feed, reply: bytes) -> None:
    items = items_of(reply)[0]
    if not all(item.get(TIME) and feed.value in item and feed.area in item for item in items):
        raise BadFile(f"lacks the fields of {feed.name}")
    _starts(items)


def _starts(items: list[Item]) -> Any:
    return stamps(pd.Series([str(item[TIME]) for item in items], dtype="str"))


def as_csv(items: list[Item]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(items[0]), extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(items)
    return text.getvalue().encode()
