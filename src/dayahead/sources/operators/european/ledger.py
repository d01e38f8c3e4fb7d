"""Stores every version of a series' values, and decides which days must be asked for again."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from dayahead.core.clock import day_of, day_start
from dayahead.sources.base import Order
from dayahead.sources.operators.european.series import (
    FIRST,
    UNDATED,
    days_with_values,
    end_of_rows,
    newest,
    no_rows,
    product_of,
    seen_at,
)
from dayahead.sources.transport.raw_store import locked_for_writing, set_aside_damaged
from dayahead.sources.transport.spans import Span, last_due, possible
from dayahead.storage.tables import Damaged, read_table, write_table


class LedgerEntry(NamedTuple):
    """The rows that a service gave for some days."""

    span: Span
    rows: pd.DataFrame
    terms: str = ""


@dataclass
class Ledger:
    versions: pd.DataFrame = field(default_factory=lambda: seen_at(no_rows(), UNDATED))
    asked: dict[date, datetime] = field(default_factory=dict)  # the last time that was answered
    lacked: dict[date, datetime] = field(default_factory=dict)  # the last time ahead of a day with no value
    terms: str = ""  # in the service's own words

    @classmethod
    def read(cls, path: Path) -> Self:
        table = read_table(path)
        asked, lacked = (
            {date.fromisoformat(day): datetime.fromisoformat(at) for day, at in table.facts[name].items()}
            for name in ("asked", "lacked")
        )
        return cls(table.frame, asked, lacked, table.facts["terms"])

    @classmethod
    def read_or_empty(cls, path: Path) -> Self:
        try:
            return cls.read(path)
        except Damaged:
            return cls()

    def write(self, path: Path) -> None:
        times = {
            name: {day.isoformat(): at.isoformat() for day, at in by_day.items()}
            for name, by_day in (("asked", self.asked), ("lacked", self.lacked))
        }
        write_table(path, self.versions, {**times, "terms": self.terms})

    def add(self, entries: Sequence[LedgerEntry], now: datetime, clock: str) -> None:
        """Append the values that are new or differ, and note which days were asked for."""
        given = pd.concat([entry.rows for entry in entries], ignore_index=True)
        compared = given.merge(newest(self.versions), how="left", on=["time", "minutes", "value"])
        changes = seen_at(given[compared["seen"].isna()], now)
        self.versions = pd.concat([self.versions, changes], ignore_index=True)
        for entry in entries:
            self.asked |= dict.fromkeys(entry.span.days(), now)
            self.terms = entry.terms or self.terms
            start = day_start(entry.span.last, clock)
            if now < start and not (self.versions["time"] >= start).any():
                self.lacked[entry.span.last] = now


def ledger_path(order: Order, product: str) -> Path:
    area = re.sub(r"[^A-Z0-9-]", "_", order.market.area.upper())
    return order.raw / f"{area}_{product}.parquet"


def record(order: Order, product: str, entries: Sequence[LedgerEntry]) -> list[str]:
    """Add entries to the stored series, which another run may have changed meanwhile. Return any notes."""
    path, notes = ledger_path(order, product), []
    with locked_for_writing(path):
        try:
            ledger = Ledger.read(path) if path.exists() else Ledger()
        except Damaged:
            ledger, notes = Ledger(), [set_aside_damaged(path)]
        ledger.add(entries, order.now, order.market.clock)
        ledger.write(path)
    return notes


# All set by judgement.
LOAD_REVISED_FOR, OTHERS_REVISED_FOR = timedelta(7), timedelta(2)
# A day that had nothing long after it was due is asked for this seldom, unless it is among the last wanted.
EMPTY_DAYS_REST, LAST_WANTED = timedelta(7), timedelta(27)
# A run that is repeated, or waits for late data, spends none of its requests on inputs that it has.
INPUTS_REST = timedelta(minutes=30)


def wanted_days(order: Order) -> Span:
    return possible(order, FIRST)


def days_to_ask(ledger: Ledger, order: Order) -> list[date]:
    wanted, clock, due = wanted_days(order), order.market.clock, last_due(order)
    revised_for = LOAD_REVISED_FOR if product_of(order) == "load" else OTHERS_REVISED_FOR
    held = set(days_with_values(ledger.versions, clock))
    first_unfinished = day_of(end_of_rows(ledger.versions).max(), clock) if held else FIRST

    def is_needed(day: date) -> bool:
        if (asked := ledger.asked.get(day)) is None:
            return True
        age, unfinished = order.now - asked, day >= first_unfinished
        if age == timedelta(0):  # by this very run
            return False
        if order.column and timedelta(0) < age < INPUTS_REST and (not unfinished or day > due):
            return False
        if day_of(asked, clock) - day <= revised_for or (unfinished and wanted.last - day <= LAST_WANTED):
            return True
        return day not in held and age > EMPTY_DAYS_REST

    needed = set(filter(is_needed, wanted.days()))
    if held and needed and max(needed) >= first_unfinished:
        # The newest values are provisional however late they came, and cost no further request.
        needed.update(Span(first_unfinished - revised_for, max(held)).within(wanted).days())
    return sorted(needed)
