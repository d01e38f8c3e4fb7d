"""Brings a stored series up to date, with an account of what could not be had."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dayahead.core.clock import day_of
from dayahead.errors import DownloadError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.european.ledger import (
    Ledger,
    LedgerEntry,
    days_to_ask,
    ledger_path,
    record,
    wanted_days,
)
from dayahead.sources.operators.european.series import (
    as_readings,
    days_with_values,
    end_of_rows,
    product_of,
    within,
)
from dayahead.sources.transport.fetching import MOST_CAUSES_NAMED, pointer_to_check
from dayahead.sources.transport.http import RequestFailed
from dayahead.sources.transport.progress import Progress
from dayahead.sources.transport.service import Service
from dayahead.sources.transport.spans import Span, covering, gap_notice, last_due, named, subject
from dayahead.sources.transport.threads import for_each

STORE_EVERY_SECONDS = 10.0  # the most that a killed run loses


class FetchedSeries(NamedTuple):
    rows: dict[str, pd.DataFrame]  # by product: one reply can hold both wind and solar
    notes: Sequence[str] = ()
    terms: str = ""


Ask = Callable[[Span], FetchedSeries | None]  # None where a 404 may mean no data, or a wrong address


def spans_to_ask(order: Order, longest: int) -> list[Span]:
    ledger = Ledger.read_or_empty(ledger_path(order, product_of(order)))
    return covering(days_to_ask(ledger, order), longest)


def read_stored(files: list[Path], order: Order) -> Readings:
    ledger = Ledger.read(files[0])
    return as_readings(ledger.versions, order, lacked=ledger.lacked)


class Update:
    """Fetches the missing days of one series from one service, and stores them as they arrive."""

    def __init__(self, order: Order, service: Service, ask: Ask):
        self._order, self._service, self._ask = order, service, ask
        self._lock = threading.Lock()
        self._unstored: dict[str, list[LedgerEntry]] = defaultdict(list)
        self._stored_at = time.monotonic()
        self._failed: dict[str, set[date]] = defaultdict(set)
        self._notes: list[str] = []
        self._gone: RequestFailed | None = None  # all ranges have one address, so one 404 stands for all

    def run(self, spans: Sequence[Span], requests_each: int = 1) -> Download:
        with Progress(self._order, self._service, len(spans) * requests_each) as progress:

            def step(span: Span) -> None:
                progress.advance(self._fetch(span), requests_each)

            try:
                # The first goes alone, so that a service in trouble is not met with a crowd.
                for_each(spans[:1], step, 1)
                for_each(spans[1:], step, self._service.at_once)
            finally:
                with self._lock:
                    self._store()
        return self._account()

    def _fetch(self, span: Span) -> bool:
        try:
            if self._gone:
                raise self._gone
            answer = self._ask(span)
        except RequestFailed as failure:
            with self._lock:
                self._gone = failure if failure.status == 404 else self._gone
                self._failed[str(failure)].update(span.days())
            return False
        if answer is None:
            return False
        with self._lock:
            self._notes += answer.notes
            for product, rows in answer.rows.items():
                rows = within(rows, span, self._order.market.clock)
                if product == "load":
                    rows = rows[end_of_rows(rows) <= self._order.now]  # nothing later can have been measured
                self._unstored[product].append(LedgerEntry(span, rows, answer.terms))
            if time.monotonic() - self._stored_at > STORE_EVERY_SECONDS:
                self._store()
        return True

    def _store(self) -> None:
        for product in list(self._unstored):
            self._notes += record(self._order, product, self._unstored[product])
            del self._unstored[product]
        self._stored_at = time.monotonic()

    def _account(self) -> Download:
        order, service, what = self._order, self._service.name, subject(self._order)
        path, wanted = ledger_path(order, product_of(order)), wanted_days(order)
        ledger = Ledger.read_or_empty(path)
        held = set(days_with_values(ledger.versions, order.market.clock)).intersection(wanted.days())
        notes = sorted(set(self._notes))
        if not held:
            cause = next(iter(self._failed), "it has no values for those days")
            remedy = "Try again later." if self._failed else "Choose other days, or give a file with --with."
            failure = f"No {what} from {service} for {Span(order.first, order.last)}: {cause}."
            raise DownloadError(" ".join([failure, *notes[:3], remedy, pointer_to_check(order)]))
        due = Span(min(held) if order.open_start else wanted.first, min(wanted.last, last_due(order)))
        until = end_of_rows(ledger.versions).max().to_pydatetime()
        behind = day_of(until, order.market.clock) <= due.last
        for cause, days in list(self._failed.items())[:MOST_CAUSES_NAMED]:
            text = f"{what}: could not ask for {named(days)}: {cause}. Using what is stored."
            notes.append(gap_notice(order, text, behind and due.last in days))
        if self._failed:
            notes.append(pointer_to_check(order))
        if missing := set(due.days()).difference(held, *self._failed.values()):
            text = f"{what}: {service} has no values for {named(missing)}."
            notes.append(gap_notice(order, text, behind and due.last in missing))
        return Download([path], notes + [ledger.terms] * bool(ledger.terms), behind=behind, until=until)
