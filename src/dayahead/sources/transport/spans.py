"""Ranges of days: what an order can ask for, and how gaps are named."""

import math
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dayahead.core.clock import day_of, days_between
from dayahead.core.names import EXAA
from dayahead.core.notices import Notice, Topic
from dayahead.sources.base import Order

MOST_RANGES_NAMED = 30


class Span(NamedTuple):
    """A range of days with both ends included. It is empty if `last` is before `first`."""

    first: date
    last: date

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    def within(self, other: "Span") -> "Span":
        return Span(max(self.first, other.first), min(self.last, other.last))

    def meets(self, other: "Span") -> bool:
        return max(self.first, other.first) <= min(self.last, other.last)

    def days(self) -> list[date]:
        return days_between(self.first, self.last)

    def months(self) -> list["Span"]:
        """Return the whole months that the range touches."""
        return [month(day.year, day.month) for day in self.days() if day.day == 1 or day == self.first]

    def years(self) -> list["Span"]:
        return [year(number) for number in sorted({part.first.year for part in self.months()})]


def month(year: int, number: int) -> Span:
    first = date(year, number, 1)
    return Span(first, (first + timedelta(31)).replace(day=1) - timedelta(1))


def year(number: int) -> Span:
    return Span(date(number, 1, 1), date(number, 12, 31))


def today(order: Order) -> date:
    return day_of(order.now, order.market.clock)


def possible(order: Order, first: date, last: date = date.max) -> Span:
    """Return the days of an order that a feed with this life span can hold by now."""
    ahead = order.publication[0] < 0
    newest = today(order) + timedelta(ahead)
    return Span(order.first, order.last).within(Span(first, min(last, newest)))


def last_due(order: Order) -> date:
    """Return the last day that should be published by now, or by the issue time of the forecast."""
    days_after, at = order.publication
    now = min(order.now, order.needed_at or order.now).astimezone(ZoneInfo(order.market.issue_clock))
    return now.date() - timedelta(days_after + (now.time() < at))


def covering(days: list[date], longest: int, widest_gap: float = math.inf) -> list[Span]:
    """Return the fewest ranges of at most `longest` days that cover the sorted days, newest first.

    Days more than `widest_gap` apart are not joined.
    """
    spans: list[Span] = []
    for day in reversed(days):
        if spans and (spans[-1].last - day).days < longest and (spans[-1].first - day).days <= widest_gap:
            spans[-1] = Span(day, spans[-1].last)
        else:
            spans.append(Span(day, day))
    return spans


def named(days: Iterable[date]) -> str:
    """Write days as ranges. If there are very many, only the latest are spelt out."""
    ranges: list[Span] = []
    for day in sorted(set(days)):
        if ranges and day - ranges[-1].last == timedelta(1):
            ranges[-1] = Span(ranges[-1].first, day)
        else:
            ranges.append(Span(day, day))
    if len(ranges) <= MOST_RANGES_NAMED:
        return ", ".join(map(str, ranges))
    earlier, latest = ranges[: 1 - MOST_RANGES_NAMED], ranges[1 - MOST_RANGES_NAMED :]
    summary = f"{len(earlier)} ranges within {Span(earlier[0].first, earlier[-1].last)}"
    return ", ".join([summary, *map(str, latest)])


def subject(order: Order) -> str:
    """Return the name by which notes and errors refer to what was ordered."""
    return f"{order.market.name} {order.name}"


def gap_notice(order: Order, text: str, newest: bool) -> Notice:
    """Return a note on missing days, which degrades a run only if the newest data is among them."""
    topic = Topic.MISSING_INPUT if order.column else Topic.STALE_DATA
    # Whether EXAA's auction was to be expected is judged later, by how often it has come in time.
    return Notice(text, topic if newest and order.column != EXAA else Topic.NOTE)


def for_days(order: Order) -> str:
    """Return " for" and the order's days, or nothing if its start is open, and so only a bound."""
    return "" if order.open_start else f" for {Span(order.first, order.last)}"
