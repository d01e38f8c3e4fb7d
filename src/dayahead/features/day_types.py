"""Describes each day by its weekday, its season and its nearness to days off."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.core.calendar import Calendar
from dayahead.features.days_off import DaysOff
from dayahead.view import Floats, View

Rows = NDArray[np.int64]
Named = dict[str, NDArray]

# How much of a working day's activity a day off takes away, from Monday to Sunday. Set by judgement.
AT_STAKE = np.array([1, 1, 1, 1, 1, 0.35, 0])


@dataclass(frozen=True)
class DayTypes:
    """How far each day of the view, and the day after it, is a day off: from 0 (working) to 1."""

    calendar: Calendar
    learned: Floats  # by the rules learned from the data
    expected: Floats  # by those or the holiday calendar
    seen: Floats  # as it turned out: only for days that a row may know

    @classmethod
    def of(cls, view: View, days_off: DaysOff, first: int) -> "DayTypes":
        """Classify the view's days. Those before row `first` are taken to have been as expected."""
        calendar = view.calendar.with_next_day()
        learned = days_off.expected(calendar)
        expected = np.maximum(days_off.holidays(calendar), learned)
        return cls(calendar, learned, expected, days_off.seen(view, expected, first))

    def like_day(self, rows: Rows, candidates: Rows) -> Rows:
        """Return each row's first candidate of its own kind (working, Saturday or off), or else its first."""
        weekday = self.calendar.weekday
        will_be, was = (
            np.where((off > 0.6) | (weekday == 6), 2, weekday == 5) for off in (self.expected, self.seen)
        )
        return candidates[np.arange(len(rows)), (was[candidates] == will_be[rows, None]).argmax(axis=1)]

    def inputs(self, rows: Rows, newest: Rows, same_weekday: Rows) -> Named:
        weekday, day_of_year = self.calendar.weekday[rows], self.calendar.day_of_year[rows]
        working = weekday < 5
        off, eve, after = (self.expected[np.maximum(rows + days, 0)] for days in (0, 1, -1))
        was_off = self.seen * AT_STAKE[self.calendar.weekday]
        angle = 2 * np.pi * day_of_year / 365.25
        return {
            "weekday": weekday[:, None] == np.arange(7),
            "day off": off * working,
            "learned day off": self.learned[rows] * working,
            "Saturday off": off * (weekday == 5),
            "eve of a day off": eve * working,
            "after a day off": after * working,
            "bridge": (eve * (weekday == 0) + after * (weekday == 4)) * (1 - off),
            "newest day off": was_off[newest],
            "2nd newest day off": was_off[np.maximum(newest - 1, 0)],
            "same weekday off": was_off[same_weekday],
            "Christmas week": is_year_end(day_of_year) & working,
            **turn_of_the_year(day_of_year),
            "season": np.column_stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]),
        }


def is_year_end(day_of_year: Rows) -> NDArray[np.bool_]:
    """Return whether each day lies from 24 December to 2 January, when many do not work."""
    return (_from_christmas(day_of_year) >= -1) & (_from_christmas(day_of_year) <= 8)


def turn_of_the_year(day_of_year: Rows) -> Named:
    """Return two bell-shaped inputs, which peak at 1 on Christmas Day and on 4 January."""
    from_christmas = _from_christmas(day_of_year)
    return {
        "around Christmas Day": np.exp(-(((from_christmas + 0.3) / 1.5) ** 2)),
        "early January": np.exp(-(((from_christmas - 10) / 3) ** 2)),
    }


def _from_christmas(day_of_year: Rows) -> Rows:
    return (day_of_year + 7 + 182) % 365 - 182
