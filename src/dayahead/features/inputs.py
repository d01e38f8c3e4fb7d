"""The inputs that `ridge`, `mlp` and `boost` share: one row for each day to be forecast.

A row holds only what was known `lead` days before its day. Values of the target are measured against
the week that ended then, so that rows from calm and wild years can be learned from together.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.features.days_off import DaysOff
from dayahead.view import Floats, View

Rows = NDArray[np.int64]
Singles = NDArray[np.float32]
Named = dict[str, NDArray]

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# No input strays further than this many standard deviations from what the fit saw.
REACH = 6.0


@dataclass(frozen=True)
class Basis:
    """The long-run facts that a month's rows are all measured against."""

    level: float
    spread: float
    columns: dict[str, tuple[float, float]]  # each further column's centre and spread
    days_off: DaysOff

    @classmethod
    def of(cls, view: View) -> "Basis":
        year = view.y[-364:]
        weeks = year[len(year) % 7 :].reshape(-1, 7 * view.slots)
        spread = float(np.median(_centre_and_spread(weeks)[1]))
        level = float(np.abs(year).mean())
        columns = {
            name: (float(values.mean()), float(values.std()) or 1.0)
            for name, values in {**view.past, **view.ahead}.items()
        }
        return cls(level or 1.0, max(spread, 0.02 * level) or 1.0, columns, DaysOff.learn(view))


@dataclass(frozen=True)
class Inputs:
    day: Named  # each (rows,) or (rows, width)
    slot: Named  # each (rows, slots)
    centre: Floats  # (rows, 1)
    scale: Floats  # (rows, 1)
    anchor: Floats  # (rows, slots): a scaled rule-of-thumb forecast, which the models correct

    def day_matrix(self) -> Singles:
        return np.column_stack(list(self.day.values())).astype(np.float32)

    def slot_tensor(self) -> Singles:
        """(rows, slots, inputs)"""
        return np.stack(list(self.slot.values()), axis=2, dtype=np.float32)

    def correction(self, actual: Floats) -> Floats:
        """What the models learn, for the first rows."""
        known = slice(len(actual))
        return np.arcsinh((actual - self.centre[known]) / self.scale[known]) - self.anchor[known]

    def restore(self, correction: NDArray) -> Floats:
        """The inverse of `correction`, for the last rows."""
        last = slice(-len(correction), None)
        scaled = np.clip(correction + self.anchor[last], -REACH, REACH)
        return np.sinh(scaled) * self.scale[last] + self.centre[last]


def inputs(view: View, basis: Basis, rows: Rows, lead: int | Rows) -> Inputs:
    """Rows count from the view's first day. `rows - lead`, the newest day each may know, is in `view.y`."""
    newest = rows - lead
    week = _days(view.y, newest[:, None] - np.arange(7))
    if view.target == "load":
        centre = week[:, 0].mean(axis=1, keepdims=True)
        scale = 0.4 * np.maximum(np.abs(week).mean(axis=(1, 2)), 0.2 * basis.level)[:, None]
    else:
        centre, spread = _centre_and_spread(week.reshape(len(rows), -1))
        scale = 1.2 * spread + 0.4 * basis.spread

    def scaled(days: Rows) -> Floats:
        values = _days(view.y, days)
        shape = (len(rows),) + (1,) * (values.ndim - 1)
        return np.arcsinh(((values - centre.reshape(shape)) / scale.reshape(shape)).astype(np.float32))

    off = np.maximum(view.calendar.holiday, learned := basis.days_off.strength(view.calendar))
    weekday = view.calendar.weekday
    kind = np.where((off > 0.6) | (weekday == 6), 2, weekday == 5)
    # The newest visible days with the row's weekday, and the newest of its kind: working, Saturday or off.
    same = (rows - 7 * -(-lead // 7))[:, None] - 7 * np.arange(4)
    same = np.where(same < 0, np.minimum(rows % 7, newest)[:, None], same)
    back = np.maximum(newest[:, None] - np.arange(8), 0)
    like = back[np.arange(len(rows)), (kind[back] == kind[rows][:, None]).argmax(axis=1)]

    recent, weeks = scaled(back), scaled(same)
    before_weeks = scaled(same - (rows - newest)[:, None])
    last = recent[:, 0]
    slot: Named = {
        "newest day": last,
        "2nd newest day": recent[:, 1],
        "3rd newest day": recent[:, 2],
        "week's mean": recent[:, :7].mean(axis=1),
        "week's median": np.sort(recent[:, :7], axis=1)[:, 3],
        "week's low": recent[:, :7].min(axis=1),
        "week's high": recent[:, :7].max(axis=1),
        "same weekday": weeks[:, 0],
        "same weekday, 4 weeks": weeks.mean(axis=1),
        "step a week ago": weeks[:, 0] - before_weeks[:, 0],
        "usual step": np.sort(weeks - before_weeks, axis=1)[:, 1:3].mean(axis=1),
        "like day": scaled(like),
        "newest day, hour before": _shifted(last, 1),
        "newest day, hour after": _shifted(last, -1),
    }
    day: Named = {
        "newest profile": _blocks(last, 24),
        "last value": last[:, -1],
        "2nd newest profile": _blocks(recent[:, 1], 6),
        "2nd newest last value": recent[:, 1, -1],
        "same weekday's profile": _blocks(weeks[:, 0], 4),
        "like day's mean": slot["like day"].mean(axis=1),
        "daily means": recent[:, 2:].mean(axis=2),
        "newest range": np.column_stack([last.min(axis=1), last.max(axis=1)]),
        "four weeks' mean": (weeks + before_weeks).mean(axis=(1, 2)) / 2,
        "level": np.arcsinh((centre[:, 0] - basis.level) / (3 * basis.spread)),
        "volatility": np.log(scale[:, 0] / basis.spread),
    }
    day |= _calendar(view, off, learned, rows, newest, same[:, 0])
    for name, values in view.ahead.items():
        mean, spread_of = basis.columns[name]
        _add_known_ahead(day, slot, name, (values - mean) / spread_of, rows, back, same[:, 0], like)
    for name, values in view.past.items():
        _add_past(day, slot, name, values, basis, newest, len(values) - len(view.y))
    anchor = 0.5 * slot["like day"] + 0.3 * (last + slot["usual step"]) + 0.2 * slot["week's median"]
    return Inputs(day, slot, centre, scale, anchor.astype(np.float64))


def _calendar(view: View, off: Floats, learned: Floats, rows: Rows, newest: Rows, same: Rows) -> Named:
    weekday, day_of_year = view.calendar.weekday, view.calendar.day_of_year[rows]
    lost = off * (weekday < 5)  # a day off matters where it replaces a working day
    # Tomorrow lies past the calendar's end for the last row.
    longer = type(view.calendar).of(view.calendar.dates[-1].item(), 2, view.calendar.country)
    eve = np.append(np.where(view.calendar.holiday, 1.0, 0.0)[1:], longer.holiday[1])[rows]
    after = _days(off, rows - 1)
    angle = 2 * np.pi * day_of_year / 365.25
    from_christmas = (day_of_year + 7 + 182) % 365 - 182
    return {
        "weekday": weekday[rows][:, None] == np.arange(7),
        "day off": lost[rows],
        "learned day off": (learned * (weekday < 5))[rows],
        "Saturday off": off[rows] * (weekday[rows] == 5),
        "eve of a day off": eve * (weekday[rows] < 5),
        "after a day off": after * (weekday[rows] < 5),
        "bridge": (eve * (weekday[rows] == 0) + after * (weekday[rows] == 4)) * (1 - off[rows]),
        "newest day off": lost[newest],
        "2nd newest day off": _days(lost, newest - 1),
        "same weekday off": lost[same],
        "year's end": np.column_stack(
            [
                (from_christmas >= -1) & (from_christmas <= 8) & (weekday[rows] < 5),
                np.exp(-(((from_christmas + 0.3) / 1.5) ** 2)),
                np.exp(-(((from_christmas - 10) / 3) ** 2)),
            ]
        ),
        "season": np.column_stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]),
    }


def _add_known_ahead(
    day: Named, slot: Named, name: str, values: Floats, rows: Rows, back: Rows, same: Rows, like: Rows
) -> None:
    now, newest, week = values[rows], values[back[:, 0]], values[back[:, :7]].mean(axis=1)
    slot[f"{name}: now"] = now
    slot[f"{name}: against the newest day"] = now - newest
    slot[f"{name}: against the week"] = now - week
    slot[f"{name}: against the like day"] = now - values[like]
    slot[f"{name}: against the same weekday"] = now - values[same]
    slot[f"{name}: against the week's mean"] = now - week.mean(axis=1, keepdims=True)
    slot[f"{name}: against the day's mean"] = now - now.mean(axis=1, keepdims=True)
    running = np.hstack([_days(values, rows - 1), now])
    slots, hour = now.shape[1], now.shape[1] // 24
    slot[f"{name}: last hour's rise"] = now - running[:, slots - hour : -hour]
    slot[f"{name}: last 3 hours' rise"] = now - running[:, slots - 3 * hour : -3 * hour]
    slot[f"{name}: next hour's rise"] = _shifted(now, -1) - now
    slot[f"{name}: since the last value"] = now - newest[:, -1:]
    day[f"{name}: profile"] = _blocks(now, 6)
    day[f"{name}: change of profile"] = _blocks(now - newest, 6)
    day[f"{name}: 2nd newest mean"] = values[back[:, 1]].mean(axis=1) - newest.mean(axis=1)


def _add_past(
    day: Named, slot: Named, name: str, values: Floats, basis: Basis, newest: Rows, more: int
) -> None:
    """A column published `more` days further than the target, or fewer where that is negative."""
    week = _days(values, (newest + more)[:, None] - np.arange(8))
    centre, spread = _centre_and_spread(week.reshape(len(week), -1))
    scale = spread + 0.05 * basis.columns[name][1]
    week = np.arcsinh(((week - centre[:, :, None]) / (2 * scale[:, :, None])).astype(np.float32))
    slot[f"{name}: newest day"] = week[:, 0]
    slot[f"{name}: newest change"] = week[:, 0] - week[:, max(1, min(more, 7))]
    day[f"{name}: newest profile"] = _blocks(week[:, 0], 4)
    day[f"{name}: last value"] = week[:, 0, -1]
    day[f"{name}: daily means"] = week[:, [1, 2, 7]].mean(axis=2)


def _days(values: NDArray, days: Rows) -> NDArray:
    """The first day stands in for those before it."""
    return values[np.maximum(days, 0)]


def _centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """For each row, the median, and a standard deviation that spikes do not move."""
    ordered, size = np.sort(values, axis=1), values.shape[1]
    return ordered[:, [size // 2]], (ordered[:, [-size // 10]] - ordered[:, [size // 10]]) / 2.56


def _blocks(values: NDArray, count: int) -> NDArray:
    return values.reshape(len(values), count, -1).mean(axis=2)


def _shifted(values: NDArray, hours: int) -> NDArray:
    slots = values.shape[1]
    return values[:, np.clip(np.arange(slots) - hours * slots // 24, 0, slots - 1)]
