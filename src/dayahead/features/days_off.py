"""Days off, learned from the data: those a holiday calendar lacks, or all of them where there is none.

Each past day is scored by how much it looks like a Sunday. Dates that keep scoring high become rules:
a distance from Easter, the nth weekday of a month, or a fixed date.
"""

from dataclasses import dataclass

import numpy as np
from dateutil.easter import easter
from numpy.typing import NDArray

from dayahead.features.calendar import Calendar
from dayahead.view import Floats, View

# Carnival, Maundy Thursday to Easter Monday, Ascension and its Friday, Whit Monday, Corpus Christi.
EASTER_DISTANCES = (-48, -47, -3, -2, 1, 39, 40, 50, 60)
NEARLY_EVERYWHERE = (101, 1225)
MIN_DAYS = 120
THRESHOLD = 0.3  # of the way from a working day to a Sunday, and never within the score's own noise
NO_KEY = -1000


@dataclass(frozen=True)
class DaysOff:
    """For each family of `_keys`, how far a key's days are from working days (0) to Sundays (1)."""

    rules: tuple[dict[int, float], ...]

    @classmethod
    def learn(cls, view: View) -> "DaysOff":
        calendar = view.calendar[: len(view.y)]
        rules: tuple[dict[int, float], ...] = ({}, {}, {}, {})
        if len(calendar) >= MIN_DAYS:
            score = _sunday_likeness(view, calendar)
            unexplained = calendar.weekday < 5
            noise = 1.5 * float(np.median(np.abs(score[unexplained])))
            # A weekday rule needs two years, or every fixed date would pass for one.
            for found, keys, needed in zip(rules, _keys(calendar), (1, 2, 2, 1), strict=True):
                for key in np.unique(keys[unexplained & (score > THRESHOLD) & (keys != NO_KEY)]):
                    days = unexplained & (keys == key)
                    seen = np.sort(score[days])
                    typical = seen[(len(seen) - 1) // 2]
                    if len(seen) >= needed and typical > max(THRESHOLD, 4 * noise / np.sqrt(len(seen))):
                        found[int(key)] = min(float(seen.mean()), 1.0)
                        unexplained &= ~days
                if found is rules[2]:
                    official = calendar.holiday & ~_recurs(calendar)
                    unexplained &= ~official
        if calendar.country is None:
            for key in NEARLY_EVERYWHERE:
                rules[3].setdefault(key, 1.0)
        return cls(rules)

    def strength(self, calendar: Calendar) -> Floats:
        strength = np.zeros(len(calendar))
        for found, keys in zip(self.rules, _keys(calendar), strict=True):
            for key, value in found.items():
                strength[keys == key] = value
        return strength


def _keys(calendar: Calendar) -> list[NDArray[np.int64]]:
    """Each day's distance from Easter, nth weekday of the month, last such weekday, and date."""
    dates, weekday = calendar.dates, calendar.weekday
    months = dates.astype("datetime64[M]")
    year, month = months.astype(np.int64) // 12 + 1970, months.astype(np.int64) % 12 + 1
    day = (dates - months).astype(np.int64) + 1
    sundays = np.array([easter(number) for number in range(year[0], year[-1] + 1)], dtype="datetime64[D]")
    distance = (dates - sundays[year - year[0]]).astype(np.int64)
    last_week = (dates + np.timedelta64(7, "D")).astype("datetime64[M]") != months
    return [
        np.where(np.isin(distance, EASTER_DISTANCES), distance, NO_KEY),
        month * 100 + (day - 1) // 7 * 10 + weekday,
        np.where(last_week, month * 100 + weekday, NO_KEY),
        month * 100 + day,
    ]


def _recurs(calendar: Calendar) -> NDArray[np.bool_]:
    """Whether a day's date is a public holiday in every year seen; one that moves says nothing of its date."""
    date = _keys(calendar)[3]
    return np.bincount(date, ~calendar.holiday)[date] == 0


def _sunday_likeness(view: View, calendar: Calendar) -> Floats:
    """A linear discriminant between Sundays and working days, on every column's daily profile."""
    days = len(calendar)
    columns = [view.y, *view.ahead.values()]
    profiles = np.hstack([_against_neighbours(values[:days]) for values in columns])
    sunday, working = calendar.weekday == 6, (calendar.weekday < 5) & ~calendar.holiday
    known = profiles[sunday | working] - profiles[sunday | working].mean(axis=0)
    gram = known.T @ known + 0.01 * len(known) * np.eye(known.shape[1])
    score = profiles @ np.linalg.solve(gram, known.T @ sunday[sunday | working])
    low, high = np.median(score[working]), np.median(score[sunday])
    return (score - low) / (high - low) if high > low else np.zeros(days)


def _against_neighbours(values: Floats) -> Floats:
    """Hourly profiles less the median of the surrounding fortnight, which removes the season."""
    hourly = values.reshape(len(values), 24, -1).mean(axis=2)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(hourly, ((7, 7), (0, 0)), "reflect"), 15, axis=0)
    unusual = hourly - np.sort(around, axis=2)[:, :, 7]
    return np.arcsinh(unusual / (3 * np.abs(unusual).mean() or 1.0)) * 3
