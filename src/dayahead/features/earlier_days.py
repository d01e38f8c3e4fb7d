"""Finds the earlier days that a row's inputs draw on, and averages or shifts day-by-slot matrices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.features.day_types import DayTypes, Rows

Singles = NDArray[np.float32]
# Set by judgement.
WEEKS = 4  # of same weekdays and Sundays: enough that one holiday among them does not move the median
RECENT_DAYS = 8  # a week, and the day before it


@dataclass(frozen=True)
class EarlierDays:
    """For each row, the earlier days that it draws on, newest first."""

    rows: Rows
    recent: Rows  # (rows, 8)
    same_weekday: Rows  # (rows, WEEKS)
    sundays: Rows  # (rows, WEEKS)
    like: Rows  # the newest day of the row's kind

    @classmethod
    def of(cls, rows: Rows, lead: int, types: DayTypes) -> "EarlierDays":
        newest, weeks = rows - lead, 7 * np.arange(WEEKS)
        recent = np.maximum(newest[:, None] - np.arange(RECENT_DAYS), 0)
        same = (newest - -lead % 7)[:, None] - weeks
        sundays = (newest - (types.calendar.weekday[newest] + 1) % 7)[:, None] - weeks
        return cls(
            rows,
            recent,
            np.where(same < 0, np.minimum(rows % 7, newest)[:, None], same),
            np.where(sundays < 4, sundays[:, :1], sundays),
            types.like_day(rows, recent),
        )

    @property
    def newest(self) -> Rows:
        return self.recent[:, 0]

    @property
    def week(self) -> Rows:
        return self.recent[:, :7]

    def window(self, days: int) -> Rows:
        return np.maximum(self.newest[:, None] - np.arange(days), 0)


def blocks(values: NDArray, count: int) -> NDArray:
    """Return the means of `count` equal parts of each day."""
    if count == values.shape[-1]:
        return values
    return values.reshape(*values.shape[:-1], count, values.shape[-1] // count).mean(axis=-1)


def hours_earlier(values: NDArray, hours: int) -> NDArray:
    slots = values.shape[1]
    return values[:, np.clip(np.arange(slots) - hours * slots // 24, 0, slots - 1)]
