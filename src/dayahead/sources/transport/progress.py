"""Says on standard error what is being fetched and how far that is. A short download says nothing."""

import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Self

from dayahead.errors import DayaheadError
from dayahead.sources.base import Order
from dayahead.sources.registry import KEYS, connector
from dayahead.sources.transport import mirror
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import subject

QUIET_SECONDS = 10.0  # a wait that needs no word
REDRAW_SECONDS, LINE_SECONDS = 0.5, 15.0  # in a terminal, and in a log
REQUESTS_TO_JUDGE_PACE = 20


def duration(seconds: float) -> str:
    """Return an estimated time in words, rounded to five seconds or a minute."""
    return f"{max(5, 5 * round(seconds / 5))} s" if seconds < 55 else f"{round(seconds / 60)} min"


def in_words(workload: DownloadEstimate) -> str:
    plural = "s" * (workload.requests != 1)
    return f"{workload.requests:,} request{plural}, about {duration(workload.seconds)}"


def say(text: str, end: str = "\n") -> None:
    with suppress(OSError, ValueError):  # a closed stream must not cost the download
        print(text, end=end, file=sys.stderr, flush=True)


@lru_cache(maxsize=16)
def opening_of_run(raw: Path, started: datetime) -> list[str]:
    """Return the lines that a run has yet to print before its first download."""
    return []


class Progress:
    """Shows the progress of a download. Call `advance` after each request, from any thread.

    It speaks once something has arrived or the wait has grown long, so that a plain failure stays one line.
    """

    def __init__(self, order: Order, service: Service, requests: int):
        self._subject, self._expected = subject(order), service.workload(requests)
        self._source = "the mirror" if order.mirror else service.name
        self._done = self._arrived = self._drawn = 0
        self._opening = opening_of_run(order.raw.parent, order.now)
        self._announced = False
        self._started = time.monotonic()
        self._terminal = bool(sys.stderr and sys.stderr.isatty())
        self._lock, self._ended = threading.Lock(), threading.Event()

    def __enter__(self) -> Self:
        if self._expected.requests:
            threading.Thread(target=self._keep_showing, daemon=True).start()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        with self._lock:
            self._ended.set()
            if self._drawn:
                say(f"\r{'':{self._drawn}}\r", end="")
            if self._announced and not error:
                outcome = "done" if self._arrived else "nothing arrived"
                say(f"  {self._subject}: {outcome} after {self._elapsed():.0f} s")

    def advance(self, arrived: bool = True, requests: int = 1) -> None:
        with self._lock:
            self._done += requests
            self._arrived += arrived
            if arrived and (self._opening or self._expected.seconds >= QUIET_SECONDS):
                self._announce()

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _announce(self) -> None:
        if not self._announced and not self._ended.is_set():
            self._announced = True
            while self._opening:
                say(self._opening.pop())
            say(f"Fetching {self._subject} from {self._source}: {in_words(self._expected)}.")

    def _keep_showing(self) -> None:
        next_line = LINE_SECONDS
        while not self._ended.wait(REDRAW_SECONDS):
            with self._lock:
                if self._elapsed() >= QUIET_SECONDS:
                    self._announce()
                if not self._announced or self._ended.is_set():
                    continue
                line = self._state()
                if self._terminal:
                    say(f"\r{line:{self._drawn}}", end="")
                    self._drawn = len(line)
                elif self._elapsed() >= next_line:
                    say(line)
                    next_line += LINE_SECONDS

    def _state(self) -> str:
        total = max(self._expected.requests, self._done)
        if not self._done:
            return f"  {self._subject}: no reply yet after {self._elapsed():.0f} s"
        # The first few say little: a rate limit lets them through at once.
        judged = self._done >= REQUESTS_TO_JUDGE_PACE
        each = self._elapsed() / self._done if judged else self._expected.seconds / total
        left = duration(each * (total - self._done))
        return f"  {self._subject}: {self._done:,} of {total:,}, about {left} left"


MOST_SERIES_NAMED = 6


def announce_downloads(series: Iterable[Sequence[Order]]) -> None:
    """Prepare the line that says all that a run will fetch. Each series gives an order for each route."""
    orders = [_likely(routes) for routes in series]
    each = workloads(orders)
    total = DownloadEstimate(sum(own.requests for own in each), sum(own.seconds for own in each))
    names = [order.name for order, own in zip(orders, each, strict=True) if own.requests]
    if total.seconds < QUIET_SECONDS or len(names) < 2:
        return
    more = f" and {len(names) - MOST_SERIES_NAMED} more" if len(names) > MOST_SERIES_NAMED else ""
    opening_of_run(orders[0].raw.parent, orders[0].now)[:] = [
        f"To fetch for {orders[0].market.name}: {', '.join(names[:MOST_SERIES_NAMED])}{more}; "
        f"{in_words(total)}. What has arrived is kept if you interrupt."
    ]


def workloads(orders: Sequence[Order]) -> list[DownloadEstimate]:
    """Estimate each of some orders that are carried out in turn, counting shared files once."""
    each = []
    counted: set[tuple[str, str]] = set()
    for order in orders:
        source = (order.market.operator, order.market.area)
        try:
            module = connector(order.market)
            shares_files = getattr(module, "ONE_FILE_FOR_ALL", False) and source in counted
            workload = getattr(module, "workload", None)
            asks = not mirror.is_folder(order) and not shares_files
            each.append(workload(order) if workload and asks else DownloadEstimate())
        except DayaheadError:  # which the download will report
            each.append(DownloadEstimate())
        counted.add(source)
    return each


def _likely(routes: Sequence[Order]) -> Order:
    """Return the first route that does not lack a key."""
    return next((order for order in routes if order.key or order.market.operator not in KEYS), routes[0])
