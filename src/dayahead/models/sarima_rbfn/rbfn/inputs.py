"""The network's inputs: the paper's Table 1, and the optional additions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.core.calendar import Calendar
from dayahead.view import Floats

WEEK = 7
REACH_DAYS = 21
AVERAGE_COLUMNS = slice(10, 12)  # the moving averages, D11 and D12 in the paper


@dataclass(frozen=True)
class Inputs:
    slots: int
    day_types: Floats  # (days, columns), with no columns where they are off
    newest_value: bool
    by_step: bool  # values are known up to the slot before, and not only up to midnight

    def at(self, series: Floats, times: NDArray[np.int64]) -> Floats:
        """A row for each of `times`, which index `series` and lie at least a week into it."""
        slots = self.slots
        day, slot = np.divmod(times, slots)
        angle = np.pi * (slot + 1) / slots
        last_week = series[times[:, None] - slots * np.arange(1, WEEK + 1)]
        # Where the history lacks two or three weeks, the oldest same weekday stands in.
        weeks_back = np.minimum([2, 3], day[:, None] // WEEK)
        earlier_weeks = series[times[:, None] - WEEK * slots * weeks_back]
        known = times if self.by_step else day * slots
        sums = np.concatenate([[0.0], np.cumsum(series[: known.max()])])
        averages = [(sums[known] - sums[known - span]) / span for span in (slots, WEEK * slots)]
        columns = [np.sin(angle), np.cos(angle), last_week, last_week.mean(axis=1), *averages, earlier_weeks]
        if self.newest_value:
            columns.append(series[known - 1])
        return np.column_stack([*columns, self.day_types[day]])


def day_types(calendar: Calendar) -> Floats:
    """How much of a day off each day is, and was the day before: Saturday one half, Sunday or holiday one."""
    rest = np.select([calendar.holiday | (calendar.weekday == 6), calendar.weekday == 5], [1.0, 0.5])
    return np.column_stack([rest, np.concatenate([[0.0], rest[:-1]])])
