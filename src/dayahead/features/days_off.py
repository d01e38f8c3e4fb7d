"""Learns days off from the data: those that a holiday calendar lacks, or all where there is no calendar.

Each past day is scored by how much it looks like a Sunday. Dates that keep scoring high become rules:
a distance from Easter, the last Monday or nth weekday of a month, or a fixed date.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from dateutil.easter import easter
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dayahead.core.calendar import Calendar, holiday_names
from dayahead.core.clock import EPOCH
from dayahead.view import Floats, View

# Carnival, Maundy Thursday to Easter Monday, Ascension and its Friday, Whit Monday, Corpus Christi.
EASTER_DISTANCES = (-48, -47, -3, -2, 1, 39, 40, 50, 60)
NEARLY_EVERYWHERE = {101: 1.0, 1225: 1.0}  # 1 January and 25 December
# Set by judgement.
MIN_DAYS = 56
FORTNIGHT = 14
THRESHOLD = 0.3  # of the way from a working day to a Sunday
SIGNIFICANCE = 4.0  # in standard errors of the score
NO_KEY = -1000
LEAST_CALENDAR = 4  # fixed dates that must stand out before one sighting can be taken for a holiday
TYPICAL_PRIOR = 0.25  # each holiday also counts this much of a sighting as a typical one
MAX_SCORE = 1.5
# Days of the year. Around Christmas the days before are off too, so a score against them says little.
FIRST_JUDGED, LAST_JUDGED = 8, 354

Rules = dict[int, float]


@dataclass(frozen=True)
class SundayLikeness:
    """A linear discriminant on the daily profiles of the target and of the columns known ahead."""

    units: Floats  # of each column's departures from the fortnight before
    weights: Floats
    usual: Floats  # each weekday's median score
    noise: Floats  # and its standard deviation, as a share of the way from that weekday to Sunday

    @classmethod
    def learn(cls, view: View) -> "SundayLikeness | None":
        """Fit the discriminant, or return None where Sundays cannot be told from working days."""
        if len(view.y) < MIN_DAYS:
            return None
        calendar = view.calendar[: len(view.y)]
        weekday, departures = calendar.weekday, _departures(view, 0)
        units = 3 * np.abs(departures).mean(axis=(0, 2))[:, None] + 1e-9
        profiles = np.arcsinh(departures / units).reshape(len(weekday), -1)
        clear = (weekday == 6) | (weekday < 5) & ~calendar.holiday
        centred = profiles[clear] - profiles[clear].mean(axis=0)
        gram = centred.T @ centred + (0.001 * len(centred) + 0.1) * np.eye(centred.shape[1])
        weights = np.linalg.solve(gram, centred.T @ (weekday[clear] == 6))
        score = profiles @ weights
        usual = np.array([np.median(score[weekday == day]) for day in range(7)])
        if usual[6] - usual[:5].max() < 0.3:
            return None
        noise = np.array([1.5 * np.median(np.abs(score[weekday == day] - usual[day])) for day in range(7)])
        return cls(units, weights, usual, noise / _way_to_sunday(usual))

    def score(self, view: View, first: int = 0) -> Floats:
        """Score the days from row `first` on: 0 for one that is usual for its weekday, 1 for a Sunday."""
        weekday = view.calendar.weekday[first : len(view.y)]
        score = np.arcsinh(_departures(view, first) / self.units).reshape(len(weekday), -1) @ self.weights
        return (score - self.usual[weekday]) / _way_to_sunday(self.usual)[weekday] * (weekday < 6)


@dataclass(frozen=True)
class DaysOff:
    likeness: SundayLikeness | None
    rules: tuple[Rules, ...]  # for each family of `_keys`: how much like Sundays a key's days were
    lone: tuple[int, ...] = ()  # days since 1970 that alone made a rule, and which it does not foretell
    shares: dict[int, float] = field(default_factory=dict)  # likewise, holidays that many work through

    @classmethod
    def learn(cls, view: View) -> "DaysOff":
        calendar, likeness = view.calendar[: len(view.y)], SundayLikeness.learn(view)
        rules: tuple[Rules, ...] = ({}, {}, {}, {})
        by_easter, by_nth, by_last, by_date = rules
        alone, shares = np.zeros(len(calendar), bool), {}
        if likeness and np.median(likeness.noise[:5]) < THRESHOLD:
            score, noise = likeness.score(view), likeness.noise[calendar.weekday] + 0.01
            if view.target == "load":
                shares = half_holidays(calendar, score)
            from_easter, nth, last, date = _keys(calendar)
            unexplained = calendar.weekday < 6
            by_easter |= _recurring(from_easter, score, noise, unexplained, 1)
            # These need two years, or every fixed date would pass for one.
            by_last |= _recurring(last, score, noise, unexplained, 2)
            by_nth |= _recurring(nth, score, noise, unexplained, 2)
            # The calendar knows its own holidays, and those that move say nothing of their dates.
            unexplained &= ~calendar.holiday
            by_date |= _recurring(date, score, noise, unexplained, 2)
            # With no calendar, many days that stand out are the holidays. One is just an odd day.
            once = _recurring(date, score, noise, unexplained, 1)
            if calendar.country is None and len(by_date | once) >= LEAST_CALENDAR:
                by_date |= once
            else:  # a feast may be known from one sighting, but then is no input to that very day
                alone = np.isin(from_easter, [key for key in by_easter if (from_easter == key).sum() == 1])
        if calendar.country is None:
            by_date |= NEARLY_EVERYWHERE | by_date
        return cls(likeness, rules, tuple(calendar.dates[alone].astype(np.int64).tolist()), shares)

    def holidays(self, calendar: Calendar) -> Floats:
        """Return how far each day is off by the holiday calendar, from 0 to 1."""
        strength, days = calendar.holiday.astype(float), calendar.dates[calendar.holiday].astype(np.int64)
        strength[calendar.holiday] = [self.shares.get(day, 1.0) for day in days.tolist()]
        return strength

    def expected(self, calendar: Calendar) -> Floats:
        """Return how far each day is off by the learned rules alone, from 0 to 1."""
        strength = np.zeros(len(calendar))
        for rules, keys in zip(self.rules, _keys(calendar), strict=True):
            for key, value in rules.items():
                strength[keys == key] = value
        return strength * ~np.isin(calendar.dates.astype(np.int64), self.lone)

    def seen(self, view: View, expected: Floats, first: int) -> Floats:
        """Return `expected`, corrected from row `first` on where a visible day was clearly a day off."""
        if not self.likeness:
            return expected
        rows = slice(first, len(view.y))
        score, noise = self.likeness.score(view, first), self.likeness.noise[view.calendar.weekday[rows]]
        sure = np.clip((score - np.maximum(THRESHOLD, 3 * noise)) / 0.15, 0, 1)
        seen = expected.copy()
        seen[rows] += sure * (np.minimum(score, 1.2) - expected[rows])
        return seen


def _recurring(
    keys: NDArray[np.int64], score: Floats, noise: Floats, unexplained: NDArray[np.bool_], needed: int
) -> Rules:
    """Return the keys whose days mostly score high, and take those days out of `unexplained`."""
    rules = {}
    for key in np.unique(keys[unexplained & (score > THRESHOLD) & (keys != NO_KEY)]):
        days = np.flatnonzero(unexplained & (keys == key))
        precision = noise[days] ** -2
        mean = precision @ score[days] / precision.sum()
        mostly = precision @ (score[days] > THRESHOLD) > 0.6 * precision.sum()
        if len(days) >= needed and mostly and mean * np.sqrt(precision.sum()) > SIGNIFICANCE:
            rules[int(key)] = min(float(mean), 1.0)
            unexplained[days] = False
    return rules


def _keys(calendar: Calendar) -> list[NDArray[np.int64]]:
    """Return each day's key in four kinds of rule: days from Easter, nth weekday, last Monday and date."""
    dates, weekday = calendar.dates, calendar.weekday
    months = dates.astype("datetime64[M]")
    year, month = months.astype(np.int64) // 12 + 1970, months.astype(np.int64) % 12 + 1
    day = (dates - months).astype(np.int64) + 1
    sundays = np.array([easter(number) for number in range(year[0], year[-1] + 1)], dtype="datetime64[D]")
    distance = (dates - sundays[year - year[0]]).astype(np.int64)
    last_week = (dates + np.timedelta64(7, "D")).astype("datetime64[M]") != months
    # Around Christmas every weekday rule would fit.
    apart = month < 12
    return [
        np.where(np.isin(distance, EASTER_DISTANCES), distance, NO_KEY),
        np.where(apart, month * 100 + (day - 1) // 7 * 10 + weekday, NO_KEY),
        np.where(last_week & apart & (weekday == 0), month, NO_KEY),
        month * 100 + day,
    ]


def _way_to_sunday(usual: Floats) -> Floats:
    return np.maximum(usual[6] - usual, 0.05)


def _departures(view: View, first: int) -> Floats:
    """Return (days, columns, hours): each day from `first` on, less the median of its last fortnight."""
    rows = np.abs(np.arange(first - FORTNIGHT + 1, len(view.y))) % len(view.y)
    columns = np.stack([values[rows] for values in (view.y, *view.ahead.values())], axis=1)
    hourly = columns.reshape(*columns.shape[:2], 24, -1).mean(axis=3)
    fortnights = np.sort(sliding_window_view(hourly, FORTNIGHT, axis=0), axis=3)
    return hourly[FORTNIGHT - 1 :] - fortnights[..., FORTNIGHT // 2]


def half_holidays(calendar: Calendar, sunday_likeness: Floats) -> dict[int, float]:
    """Return the holidays that many work through, each with its share of a typical holiday's dip.

    Keys are days since 1970. A share comes from the holiday's other years, so no training day sees itself.
    """
    working = calendar.holiday & (calendar.weekday < 5)
    scores = np.clip(sunday_likeness[working], 0, MAX_SCORE)
    if not len(scores) or not (typical := float(np.median(scores))):
        return {}
    seen: dict[date, float] = dict(zip(calendar.dates[working].tolist(), scores / typical, strict=True))
    days_of = defaultdict(list)
    for year in range(calendar.dates[0].item().year, calendar.dates[-1].item().year + 2):
        for day, name in holiday_names(calendar.country, year).items():
            if FIRST_JUDGED <= (day - date(year, 1, 1)).days <= LAST_JUDGED:
                days_of[name].append(day)
    shares = {}
    for days in days_of.values():
        for day in days:
            others = [seen[other] for other in days if other != day and other in seen]
            shares[(day - EPOCH).days] = float((sum(others) + TYPICAL_PRIOR) / (len(others) + TYPICAL_PRIOR))
    return {day: share for day, share in shares.items() if share < 1}
