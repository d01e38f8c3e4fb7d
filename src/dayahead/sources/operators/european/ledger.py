"""One series as it is stored: every version of its values, and when each day was asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd
from filelock import FileLock

from dayahead.core.clock import day_start
from dayahead.errors import StorageError
from dayahead.sources.base import Order
from dayahead.sources.operators.european.series import UNDATED, newest, no_rows, seen_at
from dayahead.sources.transport.spans import Span
from dayahead.storage.tables import Damaged, read_table, write_table


class Entry(NamedTuple):
    """What a service gave for some days."""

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

    def add(self, entries: Sequence[Entry], now: datetime, clock: str) -> None:
        """Only what is new or differs is kept, and nothing is overwritten."""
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


def record(order: Order, product: str, entries: Sequence[Entry]) -> list[str]:
    """Add to the stored series, which another run may have added to meanwhile. Gives notes."""
    path, notes = ledger_path(order, product), []
    try:
        order.raw.mkdir(parents=True, exist_ok=True)
        with FileLock(order.raw / ".lock"):
            try:
                ledger = Ledger.read(path) if path.exists() else Ledger()
            except Damaged:
                ledger, copy = Ledger(), path.with_name(f"{path.name}.damaged.{order.now:%Y%m%dT%H%M%S}")
                path.replace(copy)
                notes.append(f"{path} was damaged and was fetched again; the damaged copy is {copy.name}.")
            ledger.add(entries, order.now, order.market.clock)
            ledger.write(path)
    except OSError as error:
        raise StorageError(
            f"Cannot store {path}: {error.strerror}. Make room or allow writing, or use another --home."
        ) from None
    return notes
