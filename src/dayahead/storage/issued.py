"""The record of issued forecasts: `<day>/v001.parquet`, `v002`, ..., and the newest as `latest`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from itertools import count
from pathlib import Path

import pandas as pd
from filelock import FileLock

from dayahead.core.clock import day_of, day_start
from dayahead.core.market import Market
from dayahead.storage.atomic import InUse, write_bytes, write_new
from dayahead.storage.export import csv_text
from dayahead.storage.home import Home
from dayahead.storage.tables import Damaged, Table, read_table, table_bytes


class Record:
    def __init__(self, home: Home, market: Market) -> None:
        self.market = market
        self.folder = home.issued / market.name
        self.latest = self.folder / "latest.parquet"
        self.spare_csv = self.folder / "latest-new.csv"
        self.scores = self.folder / "scores.parquet"

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock"):
            yield

    def add(self, day: date, results: pd.DataFrame, now: datetime) -> Path:
        close = self.market.closes_at(day)
        facts = {
            "day": day.isoformat(),
            "made": now.isoformat(timespec="seconds"),
            "on_time": now < day_start(day, self.market.clock),
            "closes": close and close.isoformat(),
            "before_close": close and now < close,
            "resolution": self.market.resolution,
            "simulated": self.market.simulated,
        }
        data = table_bytes(results, facts)
        with self.locked():
            latest = self._next_latest(day, results, now)
            taken = [number for number, _ in self._versions(day)]
            paths = (self.folder / str(day) / f"v{n:03}.parquet" for n in count(max(taken, default=0) + 1))
            path = next(path for path in paths if write_new(path, data))
            if latest is not None:
                write_bytes(self.latest, table_bytes(latest, facts))
                self._write_csv(csv_text(latest).encode())
        return path

    def csv_warning(self) -> str | None:
        if not self.spare_csv.exists():
            return None
        return (
            "latest.csv is out of date, because another program had it open. "
            f"The newest forecast is in {self.spare_csv}."
        )

    def _write_csv(self, data: bytes) -> None:
        """A spreadsheet left open must not cost the day's forecast."""
        try:
            write_bytes(self.latest.with_suffix(".csv"), data)
        except InUse:
            write_bytes(self.spare_csv, data)
            return
        with suppress(OSError):
            self.spare_csv.unlink()

    def _next_latest(self, day: date, results: pd.DataFrame, now: datetime) -> pd.DataFrame | None:
        """A run by hand, for an old day, a distant one or one target, must not hide tomorrow's forecast."""
        try:
            held = read_table(self.latest)
        except Damaged:
            return results
        held_day = date.fromisoformat(held.facts["day"])
        if day == held_day:
            others = held.frame[~held.frame["target"].isin(results["target"])]
            return pd.concat([results, others], ignore_index=True) if len(others) else results
        tomorrow = day_of(now, self.market.clock) + timedelta(1)
        due = day <= tomorrow
        return results if (due and day > held_day) or (held_day > tomorrow and day < held_day) else None

    def days(self) -> list[date]:
        return sorted(date.fromisoformat(path.name) for path in self.folder.glob("[12]???-[01]?-[0-3]?"))

    def read(self, day: date) -> tuple[list[Table], list[Path]]:
        """A day's versions, oldest first, and the files that are damaged. Those stay where they are."""
        tables, damaged = [], []
        for _, path in self._versions(day):
            try:
                tables.append(read_table(path))
            except Damaged:
                damaged.append(path)
        return tables, damaged

    def _versions(self, day: date) -> list[tuple[int, Path]]:
        paths = (self.folder / str(day)).glob("v*.parquet")
        return sorted((int(path.stem[1:]), path) for path in paths if path.stem[1:].isdigit())
