"""Converts between real time and the day-by-slot layout that models see."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DAY_MINUTES = 1440
EPOCH = date(1970, 1, 1)


def day_start(day: date, clock: str) -> datetime:
    """Return the first instant of a day, in UTC."""
    return datetime.combine(day, time(), ZoneInfo(clock)).astimezone(UTC)


def day_of(moment: datetime, clock: str) -> date:
    """Return the date that a clock shows at an instant."""
    return moment.astimezone(ZoneInfo(clock)).date()


def days_between(first: date, last: date, every: int = 1) -> list[date]:
    """Return the days from `first` to `last`, both included, in steps of `every`."""
    return [first + timedelta(offset) for offset in range(0, (last - first).days + 1, every)]


@lru_cache(maxsize=128)
def intervals(first: date, days: int, clock: str, minutes: int) -> pd.DatetimeIndex:
    """Return the UTC starts of some days' real intervals. A day has 23, 24 or 25 hours of them."""
    start, end = day_start(first, clock), day_start(first + timedelta(days), clock)
    return pd.date_range(start, end, freq=f"{minutes}min", inclusive="left", unit="us").tz_convert("UTC")


def row_offset(day: date, clock: str, layout_clock: str) -> int:
    """Return the minutes past midnight that the layout's clock shows when a delivery day begins."""
    if clock == layout_clock:
        return 0
    wall = day_start(day, clock).astimezone(ZoneInfo(layout_clock)).replace(tzinfo=None)
    return (wall - datetime.combine(day, time())) // timedelta(minutes=1)


def wall_minutes(times: pd.DatetimeIndex, clock: str) -> NDArray[np.int64]:
    """Return what a clock shows, as minutes since 1970.

    It skips an hour in spring, and repeats one in autumn.
    """
    return times.tz_convert(clock).tz_localize(None).to_numpy().astype("datetime64[m]").astype(np.int64)
