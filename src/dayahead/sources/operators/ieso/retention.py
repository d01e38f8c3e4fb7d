"""IESO keeps daily reports for "about" 90 days, and a mirror may keep more. Finds where they end, once."""

import hashlib
from collections.abc import Sequence
from datetime import date, timedelta

from dayahead.sources.base import Order
from dayahead.sources.transport import spans
from dayahead.sources.transport.fetching import Fetcher, RemoteFile
from dayahead.sources.transport.spans import Span
from dayahead.storage.atomic import write_bytes

KEPT_DAYS = 90
MISSES_PAST_THE_END = 10


class Retention:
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
        """Back in time until the files end. Stored ones are taken beyond that too."""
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
