"""The record of issued forecasts: `<day>/v001.parquet`, `v002`, ..., and the newest as `latest`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from dayahead.core.clock import day_of, day_start
from dayahead.core.market import Market
from dayahead.core.notices import from_records, status_of, to_records
from dayahead.storage.atomic import InUse, write_bytes, write_new
from dayahead.storage.export import csv_text
from dayahead.storage.home import Home
from dayahead.storage.latest import read_latest, write_latest
from dayahead.storage.tables import Damaged, Table, read_table, table_bytes

LATEST, LOCK = "latest.parquet", ".lock"


class Record:
    """One market's issued forecasts."""

    def __init__(self, home: Home, market: Market) -> None:
        self.market = market
        self.folder = home.issued / market.name
        self.latest = self.folder / LATEST
        self.spare_csv = self.folder / "latest-new.csv"
        self.scores = self.folder / "scores.parquet"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes from writing to the record within this context."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / LOCK):
            yield

    def add(
        self, day: date, results: pd.DataFrame, now: datetime, notices: Mapping[str, Sequence[str]] = {}
    ) -> Path:
        """Store a new version of a day's forecast. `notices` are by target, with "" for the whole run."""
        close = self.market.closes_at(day)
        facts: dict[str, Any] = {
            "day": day.isoformat(),
            "made": now.isoformat(timespec="seconds"),
            "on_time": now < day_start(day, self.market.clock),
            "closes": close and close.isoformat(),
            "before_close": close and now < close,
            "resolution": self.market.resolution,
            "simulated": self.market.simulated,
            **_status_facts({target: to_records(own) for target, own in notices.items()}),
        }
        data = table_bytes(results, facts)
        with self.locked():
            latest = self._next_latest(Table(results, facts), now)
            taken = [number for number, _ in self._versions(day)]
            paths = (self.folder / str(day) / f"v{n:03}.parquet" for n in count(max(taken, default=0) + 1))
            path = next(path for path in paths if write_new(path, data))
            if latest is not None:
                self._write_latest(latest, now)
        return path

    def add_warnings(self, day: date, warnings: Mapping[str, Sequence[str]], now: datetime) -> None:
        """Add what was found after the issue, such as drift, to the newest forecast if it is this day's."""
        with self.locked():
            if (held := _held(self.folder)) and held.facts["day"] == day.isoformat():
                notices = held.facts.get("notices", {})
                notices |= {t: notices.get(t, []) + to_records(own) for t, own in warnings.items()}
                self._write_latest(Table(held.frame, held.facts | _status_facts(notices)), now)

    def add_cleared(self, prices: pd.Series, now: datetime) -> int:
        """Put the auction's prices, by time, beside the newest forecast. Return how many it had room for."""
        with self.locked():
            if (held := _held(self.folder)) is None:
                return 0
            rows = held.frame
            cleared = pd.Series(prices.reindex(rows["time"]).to_numpy()).where(rows["target"] == "price")
            if cleared.notna().any():
                latest = Table(rows.assign(actual=cleared.fillna(rows["actual"])), held.facts)
                self._write_latest(latest, now, read_latest(self.folder).get("cause"))
            return rows["time"][cleared.notna()].nunique()

    def _write_latest(self, latest: Table, now: datetime, cause: str | None = None) -> None:
        write_bytes(self.latest, table_bytes(latest.frame, latest.facts))
        write_latest(self.folder, latest, now, cause)
        self._write_csv(csv_text(latest.frame).encode())

    def csv_warning(self) -> str | None:
        """Return a warning if `latest.csv` could not be replaced by the newest forecast."""
        if not self.spare_csv.exists():
            return None
        return (
            "latest.csv is out of date, because another program had it open. "
            f"The newest forecast is in {self.spare_csv}."
        )

    def _write_csv(self, data: bytes) -> None:
        """Write `latest.csv`, or the spare file if a spreadsheet has it open."""
        try:
            write_bytes(self.latest.with_suffix(".csv"), data)
        except InUse:
            write_bytes(self.spare_csv, data)
            return
        with suppress(OSError):
            self.spare_csv.unlink()

    def _next_latest(self, new: Table, now: datetime) -> Table | None:
        """Return the table that becomes `latest`, or None if the present one stays.

        A run by hand, for an old day, a distant one or one target, must not hide tomorrow's forecast.
        """
        if (held := _held(self.folder)) is None:
            return new
        day, held_day = (date.fromisoformat(table.facts["day"]) for table in (new, held))
        if day != held_day:
            return new if _takes_over(day, held_day, day_of(now, self.market.clock)) else None
        others = held.frame[~held.frame["target"].isin(new.frame["target"])]
        asked = {"", *new.facts["notices"], *new.frame["target"]}
        kept = {target: own for target, own in held.facts.get("notices", {}).items() if target not in asked}
        facts = new.facts | _status_facts(new.facts["notices"] | kept)
        return Table(pd.concat([new.frame, others], ignore_index=True) if len(others) else new.frame, facts)

    def days(self) -> list[date]:
        """Return the delivery days that have a forecast, in order."""
        return sorted(date.fromisoformat(path.name) for path in self.folder.glob("[12]???-[01]?-[0-3]?"))

    def read(self, day: date) -> tuple[list[Table], list[Path]]:
        """Return a day's versions, oldest first, and the paths of the damaged ones, which are kept."""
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


def record_failure(
    folder: Path, day: date | None, cause: str, now: datetime, unless_issued: bool = False
) -> None:
    """Mark a market's `latest.json` as failed, and keep its last forecast there.

    `day` is the one that was asked for by name. A failure for one that would not have become the newest is
    not recorded. With `unless_issued`, nor is one for a day that already has its forecast.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / LOCK):
        held = _held(folder)
        held_day = held and date.fromisoformat(held.facts["day"])
        if unless_issued and held_day and held_day >= (day or now.date() + timedelta(1)):
            return
        # No market's clock is as much as a day ahead of UTC.
        if (
            not day
            or not held_day
            or day == held_day
            or _takes_over(day, held_day, now.date() + timedelta(1))
        ):
            write_latest(folder, held, now, cause)


def _takes_over(day: date, held_day: date, today: date) -> bool:
    tomorrow = today + timedelta(1)
    return held_day < day <= tomorrow or (held_day > tomorrow and day < held_day)


def _held(folder: Path) -> Table | None:
    try:
        return read_table(folder / LATEST)
    except Damaged:
        return None


def _status_facts(notices: dict[str, list[dict[str, str]]]) -> dict[str, Any]:
    return {"status": status_of(n for own in notices.values() for n in from_records(own)), "notices": notices}
