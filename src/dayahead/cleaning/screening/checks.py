"""Judges each day of one input against the sound days before it.

Every limit is a multiple of what the input itself did in the last twelve weeks, so none depends on a unit.
A day's verdict uses nothing later than that day.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dayahead.cleaning.screening import daily_shape
from dayahead.view import Floats

Bools = NDArray[np.bool_]

# Set by judgement. The window is shorter than the days that a request loads for cleaning to look back on.
WINDOW_DAYS, MIN_DAYS, MIN_ISSUE_DAYS = 84, 14, 5
STALE_HOURS, OLDER_HOURS = 36, 18  # beyond an issue's usual age: two daily issues missed, and one
SCALE_FACTOR = 50  # no price spike lasts a whole day at this multiple of the dearest recent day
WILD_RANGES = 20
DOUBT_DAYS = 28  # a step or shift that nothing else confirms is taken as real after this long
# Chosen with `benchmarks/faults.py alarms --tuning`, and `spoilt --tuning`.
LEAST_HOURS = {True: 0.85, False: 0.7}  # of the usual number, for an outside forecast and for the rest
OUTSIDE_RANGE = 0.5  # how far a day's median may lie outside the recent range, in widths of that range
REGULAR = 0.3  # the variance of the daily shape below which a column repeats itself, as load does
LEAST_MOVEMENT = {"regular": 0.6, "irregular": 0.3, "price": 0.05}  # of the stillest recent day's
MIDNIGHT_STEP = {"outside": 4.0, "temperature": 2.5, "price": 16.0, "other": 6.5}  # in usual steps
EXTREME_STEP = 0.55  # of that, where the step leads to a level that has not been seen lately
STEP_OF_LEVEL, LEVEL_FOLLOWS, LEVEL_STAYS = 0.7, 0.5, 1.0  # in usual changes of the daily mean
JUMP = 4.0  # in the largest recent jumps
# How many times better a shifted day must fit: at least, and for each unit of the shape's variance.
SHIFT_GAIN = {"outside": (1.8, 11), "temperature": (3, 22), "price": (3, 12), "other": (3, 18)}
SHIFT_STAYS = 1.3  # the same, on the day after a shifted one
DISTANCE = {
    "after a step": 1.5,
    "unjoined": 3.0,
    "joined": 8.0,
}  # in the largest recent distances from our own forecast
PROVEN_ERROR = 1.5  # in an outside forecast's usual errors

LARGE_BATCH, SMALL_BATCH = 256, 4  # days judged at once; one fault is often followed by another

_AGES = np.arange(WINDOW_DAYS, 0, -1)
_RECENT = 0.5 ** (_AGES / 4)
_SAME_WEEKDAY = 0.5 ** (_AGES / 10) * (_AGES % 7 == 0)


class Fault(StrEnum):
    """What is wrong with a day, in words that follow the input's name and a colon."""

    STALE = "its newest issue is far older than usual"
    GAPS = "too many of its hours are blank"
    STUCK = "it is stuck at one value"
    REPEATED = "it repeats the day before"
    RANGE = "it is far outside its recent range"
    SHIFTED = "its daily shape is shifted by hours"
    STEP = "it has stepped away from its own past"
    JUMP = "it jumps within the day"
    DISTANCE = "it is far further from our own forecast than usual"


@dataclass(frozen=True)
class InputDays:
    """One input as a row for each day. Each array is NaN where there is nothing to judge."""

    first: int  # the first row's day, counted from 1970
    values: Floats  # (days, 24), from real readings alone
    ages: Floats  # hours from the issue to the cut-off
    near_clock_change: Bools
    is_ahead: bool = True  # known for the delivery day
    is_price: bool = False
    is_temperature: bool = False
    actuals: Floats | None = None  # for an outside forecast: the target, like `values`
    actuals_delay: int = 1  # days from a row back to the newest actuals that its verdict may use

    @property
    def kind(self) -> str:
        """The key of the limits that apply to it."""
        if self.is_price:
            return "price"
        return "outside" if self.actuals is not None else "temperature" if self.is_temperature else "other"


@dataclass(frozen=True)
class Finding:
    """One day's fault, with the day's range and that of the sound days before it."""

    row: int
    fault: Fault
    own_range: tuple[float, float]
    usual_range: tuple[float, float]


def judge(days: InputDays) -> tuple[list[Finding], list[int]]:
    """Return the days that fail, and the rows that pass although their issue is older than usual."""
    present = ~np.isnan(days.values).all(axis=1) | ~np.isnan(days.ages)
    with np.errstate(all="ignore"):
        screen, findings, start, size = _Screen(days), [], int(np.argmax(present)), LARGE_BATCH
        while start < len(days.values):
            stop = min(start + size, len(days.values))
            if (failing := screen.check(start, stop)).any():
                # Only the first is certain, as it no longer counts as usual for the days after it.
                findings.append(screen.reject(start + int(failing.argmax())))
                start, size = findings[-1].row + 1, SMALL_BATCH
            else:
                start, size = stop, LARGE_BATCH
    return findings, np.flatnonzero(screen.older & ~screen.rejected).tolist()


class _Usual:
    """Quantiles of each measure over the sound days before each of some days."""

    def __init__(self, windows: dict[str, Floats], rows: slice) -> None:
        self._windows, self._rows = windows, rows
        self._sorted: dict[str, tuple[Floats, NDArray[np.intp]]] = {}

    def __call__(self, name: str, quantile: float, min_days: int = MIN_DAYS) -> Floats:
        if name not in self._sorted:
            ordered = np.sort(self._windows[name][self._rows])  # NaN goes last
            self._sorted[name] = (
                ordered,
                np.where(np.isnan(ordered[:, -1]), ordered.argmax(axis=1), WINDOW_DAYS),
            )
        ordered, count = self._sorted[name]
        found = ordered[np.arange(len(count)), np.rint(quantile * (count - 1)).astype(int)]
        return np.where(count >= min_days, found, np.nan)


class _Screen:
    """The verdicts so far on one input, and the measures of its sound days."""

    def __init__(self, days: InputDays) -> None:
        size = len(days.values)
        self.days, self.own = days, _measures(days)
        self.shapes = daily_shape.shapes_of(_bridged(days.values))
        self.sound = {name: _padded(values).astype(np.float32) for name, values in self.own.items()}
        self.windows = {name: _before(values) for name, values in self.sound.items()}  # views, so they follow
        self.sound_shapes = _padded(self.shapes, WINDOW_DAYS + 7).astype(np.float32)
        self.faults = np.zeros((len(Fault), size), bool)
        self.rejected, self.older, self.stepped = np.zeros((3, size), bool)
        self.ranges = np.full((2, size), np.nan)
        self.carried = np.zeros(size + 1)  # the step that a day inherits from the rejected one before it
        self.after_shift = np.zeros(size + 1, bool)
        self.run = np.zeros(size + 1, int)  # the rejected days in a row before each

    def reject(self, row: int) -> Finding:
        """Take a day out of what counts as usual, and return its finding."""
        own, fault = self.own, list(Fault)[self.faults[:, row].argmax()]
        self.rejected[row], self.run[row + 1] = True, self.run[row] + 1
        self.after_shift[row + 1] = fault is Fault.SHIFTED
        for values in self.sound.values():
            values[WINDOW_DAYS + row] = np.nan
        self.sound_shapes[WINDOW_DAYS + 7 + row] = np.nan
        step = (
            (self.carried[row] or own["step"][row])
            if self.stepped[row] and fault is not Fault.SHIFTED
            else 0.0
        )
        if fault is Fault.JUMP:
            step = _net(step, own["lasting jump"][row])
        if row + 1 < len(self.rejected):
            # The next day either steps back, or carries on from this one.
            self.carried[row + 1] = step if abs(own["step"][row + 1]) < abs(step) / 2 else 0.0
            self.sound["step"][WINDOW_DAYS + row + 1] = np.nan
        return Finding(row, fault, (own["low"][row], own["high"][row]), tuple(self.ranges[:, row]))

    def check(self, start: int, stop: int) -> Bools:
        """Tell which of those rows fail, each judged as if the ones before it among them had passed."""
        rows, days = slice(start, stop), self.days
        change = self._change_of_level(rows)
        own, usual = {name: values[rows] for name, values in self.own.items()}, _Usual(self.windows, rows)
        self.ranges[:, rows] = low, high = usual("low", 0), usual("high", 1)
        outside = np.maximum(own["median"] - high, low - own["median"]) / (high - low)
        wild = np.maximum(own["high"] - high, low - own["low"]) / (high - low) > WILD_RANGES
        shifted, regular = self._shifted(rows)

        # Rain, a holiday flag or an outage list is mostly at rest, and any value may come next.
        steady = usual("size", 0.25) > usual("size", 1) / SCALE_FACTOR
        hourly = steady & (usual("movement", 0.25) > 0.2)
        bounded = (hourly | (days.is_temperature & (high > low))) & (not days.is_price)
        huge = steady & (own["size"] > SCALE_FACTOR * usual("size", 1))
        never_small = usual("size", 0) > usual("size", 1) / np.where(hourly, SCALE_FACTOR, 4)
        tiny = never_small & (own["size"] < usual("size", 0) / SCALE_FACTOR) & (not days.is_temperature)

        least = np.where(regular, LEAST_MOVEMENT["regular"], LEAST_MOVEMENT["irregular"])
        least = (LEAST_MOVEMENT["price"] if days.is_price else least) * usual("movement", 0)
        distance = own["distance"] / usual("distance", 1)
        extreme = bounded & ((outside > 0) | (distance > DISTANCE["after a step"]))
        self.stepped[rows] = hourly & self._stepped(rows, usual, change, extreme)
        # A real heat wave is far from our own forecast too, but joins on to the day before.
        unjoined = np.isnan(own["step"]) | (self.run[rows] > 0)
        distant = distance > np.where(unjoined, DISTANCE["unjoined"], DISTANCE["joined"])
        trusted = self._trusted_again(rows, usual)
        aligned = own["aligned"] > 0 if days.actuals is not None else True
        old, young = usual("age", 0.9, MIN_ISSUE_DAYS), usual("age", 0.1, MIN_ISSUE_DAYS)
        self.older[rows] = own["age"] > old + OLDER_HOURS
        whole = own["hours"] > usual("hours", 0.5) / 2  # a few hours may well be level, or extreme
        faults = {
            Fault.STALE: own["age"] > old + np.maximum(STALE_HOURS, old - young),
            Fault.GAPS: days.is_ahead
            & (own["hours"] < LEAST_HOURS[days.actuals is not None] * usual("hours", 0.1)),
            Fault.STUCK: whole & (usual("movement", 0) > 0.25) & (own["movement"] < least),
            Fault.REPEATED: whole & hourly & (own["repeats"] > usual("repeats", 1)),
            Fault.RANGE: huge | (whole & tiny) | (bounded & (wild | (whole & (outside > OUTSIDE_RANGE)))),
            Fault.STEP: self.stepped[rows] & ~(trusted & ~(outside > 0)),
            Fault.JUMP: bounded & regular & (own["jump"] > JUMP * usual("jump", 1)),
            Fault.SHIFTED: hourly & shifted & ~(trusted & aligned),
            Fault.DISTANCE: bounded & distant & ~trusted,
        }
        self.faults[:, rows] = [faults[fault] for fault in Fault]
        return np.asarray(self.faults[:, rows].any(axis=0))

    def _change_of_level(self, rows: slice) -> Floats:
        """Return how far each day's mean is from that of recent days and of the same weekday."""
        earlier = self.windows["mean"][rows]
        present, earlier = ~np.isnan(earlier), np.nan_to_num(earlier)
        recent, weekday = (earlier @ weights / (present @ weights) for weights in (_RECENT, _SAME_WEEKDAY))
        change = self.own["mean"][rows] - np.where(np.isnan(weekday), recent, (recent + weekday) / 2)
        self.sound["change"][WINDOW_DAYS:][rows] = np.abs(change)
        return change

    def _stepped(self, rows: slice, usual: _Usual, change: Floats, extreme: Bools) -> Bools:
        """Tell which days begin with a step that moves their level. Real weather arrives gradually."""
        after_fault, carried = self.run[rows] > 0, self.carried[rows]
        step = self.own["step"][rows] - usual("step", 0.5)
        spread = np.maximum(usual("step", 0.95) - usual("step", 0.05), usual("activity", 0.5)) / 2
        spread = np.maximum(spread, self.own["activity before"][rows] / 2)
        sudden = np.abs(step) > MIDNIGHT_STEP[self.days.kind] * spread * np.where(extreme, EXTREME_STEP, 1)
        level = usual("change", 0.9)
        begins = (
            sudden & (np.abs(step) > STEP_OF_LEVEL * level) & (change * np.sign(step) > LEVEL_FOLLOWS * level)
        )
        return np.where(after_fault, change * np.sign(carried) > LEVEL_STAYS * level, begins)

    def _shifted(self, rows: slice) -> tuple[Bools, Bools]:
        """Tell which days look shifted in time, and on which the input has a regular daily shape."""
        # One model of the shape serves a week of the calendar, which costs a seventh as much.
        numbers = np.arange(rows.start, rows.stop)
        weeks, week_of_day = np.unique(numbers - (self.days.first + numbers) % 7, return_inverse=True)
        earlier = _before(self.sound_shapes)[weeks + 7]
        misfit, variance = daily_shape.misfits(self.shapes[rows], earlier, week_of_day)
        # Where the clocks have just changed, the sun or the working day has really moved by an hour.
        # The weather itself moves a day's warmest hour as far.
        excused = self.days.near_clock_change[rows] | self.days.is_temperature
        unshifted = np.where(excused, misfit[:, :3].min(axis=1), misfit[:, 0])
        gain = unshifted / misfit[:, 1:].min(axis=1)
        least, by_variance = SHIFT_GAIN[self.days.kind]
        needed = np.where(self.after_shift[rows], SHIFT_STAYS, np.maximum(least, by_variance * variance))
        return gain > needed, variance < REGULAR

    def _trusted_again(self, rows: slice, usual: _Usual) -> Bools:
        """Tell where a lasting change has proved real: by the actuals, or else by lasting."""
        days = self.days
        if days.actuals is None:
            return np.asarray(self.run[rows] >= DOUBT_DAYS)
        accurate = self.own["error"][rows] < PROVEN_ERROR * usual("error", 0.9)
        return np.asarray((self.run[rows] >= days.actuals_delay) & accurate)


def _measures(days: InputDays) -> dict[str, Floats]:
    """Return the numbers that each day is judged by. None depends on a verdict."""
    values, size = _bridged(days.values), len(days.values)
    hours, ordered = (~np.isnan(days.values)).sum(axis=1), np.sort(values)
    filled, every = 24 - np.isnan(values).sum(axis=1), np.arange(size)
    changes = np.diff(values, axis=1)
    # A step is a change less the mean of the changes on either side, so that a steady ramp is none.
    jumps = np.nan_to_num(changes - np.hstack([changes[:, 1:2], _between(changes), changes[:, -2:-1]]))
    up, down = jumps.max(axis=1), jumps.min(axis=1)
    step = values[:, 0] - _earlier(values[:, -1]) - (changes[:, 0] + _earlier(changes[:, -1])) / 2
    activity, nothing = _mean(np.abs(changes)), np.full(size, np.nan)
    measures = {
        "age": days.ages,
        "hours": np.where(hours > 0, hours, np.nan),
        "low": ordered[:, 0],
        "median": ordered[every, filled // 2 % 24],
        "high": ordered[every, filled - 1],
        "mean": _mean(values),
        "size": _mean(np.abs(values)),
        "movement": _mean(np.sign(np.abs(changes))),  # the share of hours that differ from the one before
        "activity": activity,
        "activity before": _earlier(activity),
        "repeats": 1 - np.sign(_mean(np.abs(values - _earlier(values)))),
        "step": step,
        "jump": np.where(hours > 0, np.maximum(up, -down), np.nan),
        "lasting jump": np.where(
            np.minimum(up, -down) > 0.75 * np.maximum(up, -down), 0, np.where(up > -down, up, down)
        ),
        "change": nothing,
        "distance": nothing,
    }
    if (actuals := days.actuals) is not None:
        # Our own forecast, before any model runs, is the nearest of the last eight visible days.
        delay = days.actuals_delay
        apart = [_mean(np.abs(values - _earlier(actuals, delay + back))) for back in range(8)]
        true = np.diff(actuals, axis=1)
        early, on_time, late = (_mean(np.abs(changes[:, at : at + 21] - true[:, 1:-1])) for at in range(3))
        measures |= {
            "distance": np.fmin.reduce(apart),
            # Both of the newest day whose actuals are visible.
            "error": _earlier(_mean(np.abs(values - actuals)), delay),
            "aligned": _earlier(np.minimum(early, late) - on_time, delay),
        }
    return measures


def _net(first: float, second: float) -> float:
    """Return the sum of two steps, or 0 if the second mostly undoes the first."""
    return first + second if abs(first + second) > max(abs(first), abs(second)) / 2 else 0.0


def _bridged(values: Floats) -> Floats:
    """Join the readings within each day by straight lines. The day's ends stay blank."""
    present = ~np.isnan(values)
    inner = (
        ~present
        & np.logical_or.accumulate(present, 1)
        & np.logical_or.accumulate(present[:, ::-1], 1)[:, ::-1]
    )
    if not inner.any():
        return values
    bridged = values.copy()
    bridged[inner] = np.interp(np.flatnonzero(inner), np.flatnonzero(present), values[present])
    return bridged


def _between(changes: Floats) -> Floats:
    return (changes[:, :-2] + changes[:, 2:]) / 2


def _mean(values: Floats) -> Floats:
    present = ~np.isnan(values)
    return np.where(present, values, 0).sum(axis=1) / present.sum(axis=1)


def _padded(values: Floats, days: int = WINDOW_DAYS) -> Floats:
    return np.concatenate([np.full((days, *values.shape[1:]), np.nan), values])


def _earlier(values: Floats, days: int = 1) -> Floats:
    return _padded(values, days)[: len(values)]


def _before(padded: NDArray) -> Floats:
    """Return the window before each day of a padded measure, along a new last axis."""
    return sliding_window_view(padded, WINDOW_DAYS, axis=0)
