"""The inputs that `ridge`, `mlp` and `boost` share: one row for each day to be forecast.

A row holds only what was known `lead` days before its day.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.features import response
from dayahead.features.day_types import AT_STAKE, DayTypes, Named, Rows
from dayahead.features.scaling import Basis, Scale, centre_and_spread
from dayahead.view import Floats, View

Singles = NDArray[np.float32]
WEEKS = 4  # of same weekdays and Sundays: enough that one holiday among them does not move the median
RECENT_DAYS = 8  # a week, and the day before it
MEMORY_DAYS = 70  # no input looks further back from its newest day
LEVEL_SPREADS = 3  # the level is linear within this many weekly spreads of normal, and logarithmic beyond
SLOPE_HOURS = [15, 18, 20, 21, 22, 23]  # of the newest day, closer together towards its end
SEASON_SHARPNESS = 2  # how quickly a training day's weight falls with its distance from the season
HALF_A_MONTH = 15  # days from a fit to the middle of the month that it serves
# A past column's unit: this many of its week's spreads, plus this much of its long-run deviation.
PAST_SPREADS, PAST_FLOOR = 2, 0.1
# The anchor's recipe. It only has to be near: the models learn what it leaves.
ANCHOR_SHARES = {"like day": 0.35, "newest day": 0.55, "week's median": 0.1}
ANCHOR_STEP = {"load": 0.55, "price": 0.15}  # of the usual step between the two weekdays
ANCHOR_DIP = 0.5  # of the dip expected on a day off
MAX_ANCHOR = 3.0  # a spike is not expected to repeat unless the data show that spikes do


@dataclass(frozen=True)
class Inputs:
    day: Named  # each (rows,) or (rows, width)
    slot: Named  # each (rows, slots)
    scale: Scale
    anchor: Singles  # (rows, slots): a scaled rule-of-thumb forecast, which the models correct

    def __getitem__(self, rows: Rows) -> "Inputs":
        day, slot = ({name: values[rows] for name, values in own.items()} for own in (self.day, self.slot))
        return Inputs(day, slot, self.scale[rows], self.anchor[rows])

    def correction(self, actual: Floats) -> Singles:
        """What the models learn, for the first rows."""
        return self.scale[: len(actual)].apply(actual) - self.anchor[: len(actual)]

    def restore(self, correction: NDArray) -> Floats:
        """The last row's forecast."""
        return self.scale[-1:].undo(correction + self.anchor[-1:])[0]


@dataclass(frozen=True)
class _Days:
    """For each row, the earlier days that it draws on, newest first."""

    rows: Rows
    recent: Rows  # (rows, 8)
    same_weekday: Rows  # (rows, WEEKS)
    sundays: Rows  # (rows, WEEKS)
    like: Rows  # the newest day of the row's kind

    @classmethod
    def of(cls, rows: Rows, lead: int, types: DayTypes) -> "_Days":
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


def inputs(view: View, basis: Basis, rows: Rows, lead: int) -> Inputs:
    """Rows count from the view's first day. `rows - lead`, the newest day each may know, is in `view.y`."""
    view = view.at_lead(lead)
    types = DayTypes.of(view, basis.days_off, max(int(rows.min()) - lead - 7, 0))
    days = _Days.of(rows, lead, types)
    scale = Scale.of(view, basis, view.y[days.recent[:, :7]])

    def scaled(which: Rows) -> Singles:
        return scale.apply(view.y[np.maximum(which, 0)])

    day, slot = _history(scaled(days.recent), scaled(days.same_weekday), scaled(days.same_weekday - lead))
    day["level"] = np.arcsinh((scale.centre[:, 0] - basis.level) / (LEVEL_SPREADS * basis.spread))
    day["volatility"] = np.log(scale.unit[:, 0] / basis.spread)
    day |= types.inputs(rows, days.newest, days.same_weekday[:, 0])
    day["season"] *= basis.seasonal
    _add_like_day(day, slot, scaled(days.like))
    _add_dips(day, slot, _sunday_dip(scaled, days.sundays), types, rows)
    _add_columns_ahead(day, slot, view, basis, days, scaled)
    for name, (_, deviation) in basis.past.items():
        _add_past(day, slot, name, view.past[name], deviation, days, len(view.past[name]) - len(view.y))
    return Inputs(day, slot, scale, _anchor(slot, view.target))


def _anchor(slot: Named, target: str) -> Singles:
    shares = ANCHOR_SHARES | {"usual step": ANCHOR_STEP[target], "day off's dip": ANCHOR_DIP}
    blend = sum(share * slot[name] for name, share in shares.items())
    return np.clip(blend, -MAX_ANCHOR, MAX_ANCHOR).astype(np.float32)


def _add_like_day(day: Named, slot: Named, like: Singles) -> None:
    slot["like day"] = like
    slot["like day against the newest"] = like - slot["newest day"]
    day["like day's mean"] = like.mean(axis=1)


def _sunday_dip(scaled: Callable[[Rows], Singles], sundays: Rows) -> Singles:
    """With few holidays to learn from, a Sunday's dip below midweek says what shape one has."""
    thursdays, wednesdays = scaled(sundays - 3), scaled(sundays - 4)
    return _middle(scaled(sundays) - (thursdays + wednesdays) / 2)


def _add_dips(day: Named, slot: Named, dip: Singles, types: DayTypes, rows: Rows) -> None:
    expected_off = (types.expected * AT_STAKE[types.calendar.weekday])[rows]
    partly_off = day["bridge"] + day["Christmas week"] * (1 - day["day off"]) / 2
    slot["Sunday's dip"] = dip
    slot["day off's dip"] = expected_off[:, None] * dip
    slot["newest day's dip"] = day["newest day off"][:, None] * dip
    slot["bridge's dip"] = partly_off[:, None] * dip


def _add_columns_ahead(
    day: Named, slot: Named, view: View, basis: Basis, days: _Days, scaled: Callable[[Rows], Singles]
) -> None:
    ahead = {name: (view.ahead[name] - mean) / spread for name, (mean, spread) in basis.ahead.items()}
    for name, values in ahead.items():
        _add_known_ahead(day, slot, name, values, days)
    if ahead:
        window = np.maximum(days.newest[:, None] - np.arange(response.DAYS), 0)
        columns = np.stack(list(ahead.values()), axis=2, dtype=np.float32)
        slot |= response.recent_response(scaled(window), columns, days.rows, window)


def _history(recent: Singles, same_weekday: Singles, their_newest: Singles) -> tuple[Named, Named]:
    """The target's own past. Each argument is (rows, days, slots), newest day first."""
    newest, week = recent[:, 0], np.sort(recent[:, :7], axis=1)
    slot = {
        "newest day": newest,
        "2nd newest day": recent[:, 1],
        "3rd newest day": recent[:, 2],
        "week's mean": week.mean(axis=1),
        "week's median": week[:, 3],
        "week's low": week[:, 0],
        "week's high": week[:, 6],
        "same weekday": same_weekday[:, 0],
        "same weekday's mean": same_weekday.mean(axis=1),
        "step a week ago": same_weekday[:, 0] - their_newest[:, 0],
        "usual step": _middle(same_weekday - their_newest),
        "newest day, hour before": _hours_earlier(newest, 1),
        "newest day, hour after": _hours_earlier(newest, -1),
        "newest change": newest - recent[:, 1],
        "newest against the week": newest - week.mean(axis=1),
    }
    unusual = newest - recent[:, 1:].mean(axis=1)
    day = {
        "newest profile": blocks(newest, 24),
        "last value": newest[:, -1],
        "last hours' slopes": np.diff(blocks(unusual, 24)[:, SLOPE_HOURS], axis=1),
        "last value's change": np.column_stack([unusual[:, -1], newest[:, -1:] - recent[:, [1, 7], -1]]),
        "newest range": np.column_stack([newest.min(axis=1), newest.max(axis=1)]),
        "2nd newest profile": blocks(recent[:, 1], 6),
        "2nd newest last value": recent[:, 1, -1],
        "same weekday's profile": blocks(same_weekday[:, 0], 4),
        "daily means": recent[:, 2:].mean(axis=2),
        "four weeks' mean": (same_weekday + their_newest).mean(axis=(1, 2)) / 2,
    }
    return day, slot


def _add_known_ahead(day: Named, slot: Named, name: str, values: Floats, days: _Days) -> None:
    now, newest, week = values[days.rows], values[days.newest], values[days.recent[:, :7]].mean(axis=1)
    running, slots, hour = np.hstack([values[days.rows - 1], now]), now.shape[1], now.shape[1] // 24
    earlier = {
        "the newest day": newest,
        "the week": week,
        "the like day": values[days.like],
        "the same weekday": values[days.same_weekday[:, 0]],
        "the week's mean": week.mean(axis=1, keepdims=True),
        "the day's mean": now.mean(axis=1, keepdims=True),
        "an hour before": running[:, slots - hour : -hour],
        "3 hours before": running[:, slots - 3 * hour : -3 * hour],
        "an hour after": _hours_earlier(now, -1),
        "the last value": newest[:, -1:],
    }
    slot[f"{name}: now"] = now
    slot |= {f"{name}: against {when}": now - then for when, then in earlier.items()}
    day[f"{name}: profile"] = blocks(now, 6)
    day[f"{name}: change of profile"] = blocks(now - newest, 6)
    day[f"{name}: 2nd newest mean"] = (values[days.recent[:, 1]] - newest).mean(axis=1)


def _add_past(
    day: Named, slot: Named, name: str, values: Floats, deviation: float, days: _Days, further: int
) -> None:
    """A column published `further` days beyond the target, or short of it where that is negative."""
    recent = values[np.maximum(days.recent + further, 0)]
    centre, spread = centre_and_spread(recent.reshape(len(recent), -1))
    scaled = Scale(centre, PAST_SPREADS * spread + PAST_FLOOR * deviation).apply(recent)
    slot[f"{name}: newest day"] = scaled[:, 0]
    slot[f"{name}: newest change"] = scaled[:, 0] - scaled[:, np.clip(further, 1, 7)]
    day[f"{name}: newest profile"] = blocks(scaled[:, 0], 4)
    day[f"{name}: last value"] = scaled[:, 0, -1]
    day[f"{name}: daily means"] = scaled[:, [1, 2, 7]].mean(axis=2)


def blocks(values: NDArray, count: int) -> NDArray:
    """The means of `count` equal parts of each row."""
    return values.reshape(len(values), count, -1).mean(axis=2)


def _middle(weeks: Singles) -> Singles:
    """The median over the weeks, which one holiday among them does not move."""
    return np.sort(weeks, axis=1)[:, 1:-1].mean(axis=1)


def _hours_earlier(values: NDArray, hours: int) -> NDArray:
    slots = values.shape[1]
    return values[:, np.clip(np.arange(slots) - hours * slots // 24, 0, slots - 1)]


def attention(view: View, rows: Rows, half_life_days: float, seasonal_focus: float) -> Floats:
    """A training weight for each row: recent days, and those of the coming month's season, count most."""
    age = len(view.y) - rows
    in_season = np.exp(SEASON_SHARPNESS * (np.cos(2 * np.pi * (age + HALF_A_MONTH) / 365.25) - 1))
    return 0.5 ** (age / half_life_days) * (1 - seasonal_focus + seasonal_focus * in_season)
