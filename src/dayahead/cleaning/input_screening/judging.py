"""Judges each day of one input against the sound days before it.

Every limit is a multiple of what the input itself did in the last twelve weeks, so none depends on a unit.
A day's verdict uses nothing later than that day.
"""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dayahead.cleaning.input_screening import daily_shape
from dayahead.cleaning.input_screening.measures import Bools, InputDays, bridged, measures_of, padded
from dayahead.view import Floats


class Limits(NamedTuple):
    """The limits that differ by the kind of input."""

    hours: float  # the least share of its usual hours that a day must have
    step: float  # at midnight, in usual steps
    shift_gain: float  # how many times better a shifted day must fit
    shift_gain_by_variance: float  # the same, for each unit of the daily shape's variance


# Chosen with `benchmarks/faults.py alarms --tuning` and `spoilt --tuning`.
OUTSIDE_LOAD = Limits(hours=0.85, step=4, shift_gain=1.8, shift_gain_by_variance=11)
PRICE = Limits(hours=0.85, step=16, shift_gain=3, shift_gain_by_variance=12)
TEMPERATURE = Limits(hours=0.7, step=2.5, shift_gain=3, shift_gain_by_variance=22)
OTHER = Limits(hours=0.7, step=6.5, shift_gain=3, shift_gain_by_variance=18)
OUTSIDE_RANGE = 0.5  # how far a day's median may lie outside the recent range, in widths of that range
REGULAR = 0.3  # the variance of the daily shape below which an input repeats itself, as load does
MOVEMENT_REGULAR, MOVEMENT_IRREGULAR, MOVEMENT_PRICE = 0.6, 0.3, 0.05  # the least, of the stillest day's
EXTREME_STEP = 0.55  # of the limit, where a step leads to a level that has not been seen lately
STEP_OF_LEVEL, LEVEL_FOLLOWS, LEVEL_STAYS = 0.7, 0.5, 1.0  # in usual changes of the daily mean
JUMP = 4.0  # in the largest recent jumps
SHIFT_STAYS = 1.3  # the gain that suffices on the day after a shifted one
DISTANCE_AFTER_STEP, DISTANCE_UNJOINED, DISTANCE_JOINED = 1.5, 3.0, 8.0  # in the largest recent distances
WRONG_BIAS, WRONG_SHARE = 2.5, 0.1  # in an outside forecast's usual errors, and of its size
PROVEN_ERROR = 1.5  # in its usual errors
BELOW_DEW_POINT = 0.03  # in widths of the recent range, so about a degree

# Set by judgement. The window is shorter than the days that a request loads for cleaning to look back on.
WINDOW_DAYS, MIN_DAYS, MIN_ISSUE_DAYS = 84, 14, 5
STALE_HOURS, OLDER_HOURS = 36, 18  # beyond an issue's usual age: two daily issues missed, and one
SCALE_FACTOR = 50  # no price spike lasts a whole day at this multiple of the dearest recent day
WILD_RANGES = 20  # how far a single hour may lie outside the recent range
HOURLY_MOVEMENT = 0.25  # an input that changes in a smaller share of its hours is a daily value or a schedule
DOUBT_DAYS = 28  # a change that nothing else confirms or refutes is taken as real after this long
LARGE_BATCH, SMALL_BATCH = 256, 4  # days judged at once; one fault is often followed by another

_AGES = np.arange(WINDOW_DAYS, 0, -1)
_RECENT, _SAME_WEEKDAY = 0.5 ** (_AGES / 4), 0.5 ** (_AGES / 10) * (_AGES % 7 == 0)


class Fault(StrEnum):
    """What is wrong with a day, in words that follow the input's name. The first that applies is given."""

    STALE = "its newest issue is far older than usual"
    GAPS = "too many of its hours are blank"
    STUCK = "it is stuck at one value"
    REPEATED = "it repeats the day before"
    RANGE = "it is far outside its recent range"
    SHIFTED = "its daily shape is shifted by hours"
    STEP = "it has stepped away from its own past"
    JUMP = "it jumps within the day"
    DISTANCE = "it is much further from our own forecast than usual"
    BELOW_DEW_POINT = "it is below the dew point"
    WRONG_LATELY = "it missed the last two known days by far more than usual"


class Finding(NamedTuple):
    """One day's fault, with the day's range and that of the sound days before it."""

    row: int
    fault: Fault
    own_range: tuple[float, float]
    usual_range: tuple[float, float]


def judge(days: InputDays) -> tuple[list[Finding], list[int]]:
    """Return the days that fail, and the rows that pass although their issue is older than usual."""
    findings, older = [], []
    start, size = int(np.argmax(~np.isnan(days.values).all(axis=1) | ~np.isnan(days.ages))), LARGE_BATCH
    with np.errstate(all="ignore"):
        past = _SoundPast(days)
        while start < len(days.values):
            batch = _Batch(past, np.arange(start, min(start + size, len(days.values))))
            faults = batch.faults()
            failing = np.any(list(faults.values()), axis=0)
            # Only the first failure is certain, as it no longer counts as usual for the days after it.
            passed = int(failing.argmax()) if failing.any() else len(failing)
            older += batch.rows[:passed][batch.older()[:passed]].tolist()
            start, size = start + passed, LARGE_BATCH
            if failing.any():
                fault = next(fault for fault in Fault if faults[fault][passed])
                own = batch.own["low"][passed], batch.own["high"][passed]
                findings.append(Finding(start, fault, own, (batch.low[passed], batch.high[passed])))
                past.reject(start, fault, stepped=faults[Fault.STEP][passed])
                start, size = start + 1, SMALL_BATCH
    return findings, older


class _SoundPast:
    """The measures of an input's days, less those of the days rejected so far."""

    def __init__(self, days: InputDays) -> None:
        self.days, self.measures = days, measures_of(days)
        self.shapes = daily_shape.shapes_of(bridged(days.values))
        self.sound = {
            name: padded(own, WINDOW_DAYS).astype(np.float32) for name, own in self.measures.items()
        }
        self.sound_shapes = padded(self.shapes, WINDOW_DAYS + 7).astype(np.float32)
        # For each day, the window before it. These are views, so they follow each rejection.
        self.windows = {name: sliding_window_view(own, WINDOW_DAYS) for name, own in self.sound.items()}
        self.shape_windows = sliding_window_view(self.sound_shapes, WINDOW_DAYS, axis=0)
        size = len(days.values) + 1
        self.run = np.zeros(size, int)  # the rejected days in a row before each
        self.carried = np.zeros(size)  # the step that a day inherits from the rejected one before it
        self.after_shift = np.zeros(size, bool)

    def reject(self, row: int, fault: Fault, stepped: bool) -> None:
        """Take a day out of what counts as usual, and note what the next day inherits from it."""
        for values in self.sound.values():
            values[WINDOW_DAYS + row] = np.nan
        self.sound_shapes[WINDOW_DAYS + 7 + row] = np.nan
        self.run[row + 1], self.after_shift[row + 1] = self.run[row] + 1, fault is Fault.SHIFTED
        steps = self.measures["step"]
        step = (self.carried[row] or steps[row]) if stepped and fault is not Fault.SHIFTED else 0.0
        if fault is Fault.JUMP:
            jump = self.measures["lasting jump"][row]
            step = step + jump if abs(step + jump) > max(abs(step), abs(jump)) / 2 else 0.0
        if row + 1 < len(steps):
            # The next day either steps back, or carries on from this one.
            self.carried[row + 1] = step if abs(steps[row + 1]) < abs(step) / 2 else 0.0
            self.sound["step"][WINDOW_DAYS + row + 1] = np.nan


class _Batch:
    """Some days in a row, each judged as if those before it in the batch had passed."""

    def __init__(self, past: _SoundPast, rows: NDArray[np.intp]) -> None:
        self.past, self.rows, self.days, self.run = past, rows, past.days, past.run[rows]
        self.own = {name: values[rows] for name, values in past.measures.items()}
        self._sorted: dict[str, tuple[NDArray[np.float32], NDArray[np.intp]]] = {}
        self.change = self._change_of_level()
        past.sound["change"][WINDOW_DAYS + rows] = np.abs(self.change)
        days, usual = self.days, self.usual
        self.limits = (
            OUTSIDE_LOAD if days.actuals is not None else TEMPERATURE if days.is_temperature else OTHER
        )
        self.limits = PRICE if days.is_price else self.limits
        self.low, self.high = usual("low", 0), usual("high", 1)
        self.outside = self._beyond_range(self.own["median"], self.own["median"])
        self.distance = self.own["distance"] / usual("distance", 1)
        # Rain, a holiday flag or an outage list is mostly at rest, and any value may come next.
        self.steady = usual("size", 0.25) > usual("size", 1) / SCALE_FACTOR
        self.hourly = self.steady & (usual("movement", 0.25) > HOURLY_MOVEMENT)
        # A price may spike, and so may a daily value such as that of gas.
        self.bounded = (self.hourly | (days.is_temperature & (self.high > self.low))) & (not days.is_price)

    def usual(self, name: str, quantile: float, min_days: int = MIN_DAYS) -> Floats:
        """Return a quantile of a measure over each day's window, which stands still while a fault lasts."""
        if name not in self._sorted:
            ordered = self.past.windows[name][self.rows - self.run]
            ordered.sort()  # NaN goes last
            count = np.where(np.isnan(ordered[:, -1]), ordered.argmax(axis=1), WINDOW_DAYS)
            self._sorted[name] = ordered, count
        ordered, count = self._sorted[name]
        found = ordered[np.arange(len(count)), np.rint(quantile * (count - 1)).astype(int)]
        return np.where(count >= min_days, found, np.nan)

    def older(self) -> Bools:
        return self.own["age"] > self.usual("age", 0.9, MIN_ISSUE_DAYS) + OLDER_HOURS

    def faults(self) -> dict[Fault, Bools]:
        """Tell, for each fault, which days have it."""
        own, usual, days = self.own, self.usual, self.days
        shifted, regular = self._shifted()
        whole = own["hours"] > usual("hours", 0.5) / 2  # a few hours may well be level, or extreme
        trusted, doubted = self._trusted_again(), self.run < DOUBT_DAYS
        aligned = days.actuals is None or own["aligned"] > 0
        out_of_range = whole & (self.outside > OUTSIDE_RANGE)
        wild = self._beyond_range(own["low"], own["high"]) > WILD_RANGES
        dew_limit = np.maximum(usual("below dew point", 1), 0) + BELOW_DEW_POINT * (self.high - self.low)
        # These compare with a season that has passed once a fault has outlasted the window.
        seasonal = {
            Fault.RANGE: self.bounded & out_of_range,
            Fault.SHIFTED: self.hourly & shifted & ~(trusted & aligned),
            Fault.STEP: self.hourly & self._stepped() & ~(trusted & ~(self.outside > 0)),
            Fault.JUMP: self.bounded & regular & (own["jump"] > JUMP * usual("jump", 1)),
            Fault.DISTANCE: self.bounded & self._distant() & ~trusted,
        }
        faults = {fault: found & (self.run < WINDOW_DAYS) for fault, found in seasonal.items()}
        faults[Fault.RANGE] |= self._wrong_scale(whole) | (self.bounded & wild)
        return faults | {
            Fault.STALE: self._stale(),
            Fault.GAPS: days.is_ahead & doubted & (own["hours"] < self.limits.hours * usual("hours", 0.1)),
            Fault.STUCK: whole & self._stuck(regular),
            Fault.REPEATED: whole & self.hourly & (own["repeats"] > usual("repeats", 1)),
            Fault.BELOW_DEW_POINT: doubted & (own["below dew point"] > dew_limit),
            Fault.WRONG_LATELY: doubted & self._wrong_lately(),
        }

    def _beyond_range(self, low: Floats, high: Floats) -> Floats:
        return np.maximum(high - self.high, self.low - low) / (self.high - self.low)

    def _stale(self) -> Bools:
        """A feed that rests at weekends, or issues once a week, is allowed as much again."""
        old, young = (self.usual("age", quantile, MIN_ISSUE_DAYS) for quantile in (0.9, 0.1))
        return self.own["age"] > old + np.maximum(STALE_HOURS, old - young)

    def _stuck(self, regular: Bools) -> Bools:
        stillest = self.usual("movement", 0)
        least = (
            MOVEMENT_PRICE if self.days.is_price else np.where(regular, MOVEMENT_REGULAR, MOVEMENT_IRREGULAR)
        )
        return (stillest > HOURLY_MOVEMENT) & (self.own["movement"] < least * stillest)

    def _wrong_scale(self, whole: Bools) -> Bools:
        size, least, most = self.own["size"], self.usual("size", 0), self.usual("size", 1)
        never_small = (least > most / np.where(self.hourly, SCALE_FACTOR, 4)) & (not self.days.is_temperature)
        return (self.steady & (size > SCALE_FACTOR * most)) | (
            whole & never_small & (size < least / SCALE_FACTOR)
        )

    def _change_of_level(self) -> Floats:
        """Return how far each day's mean is from that of recent days and of the same weekday."""
        earlier = self.past.windows["mean"][self.rows]
        present, earlier = ~np.isnan(earlier), np.nan_to_num(earlier)
        recent, weekday = (earlier @ weights / (present @ weights) for weights in (_RECENT, _SAME_WEEKDAY))
        return self.own["mean"] - np.where(np.isnan(weekday), recent, (recent + weekday) / 2)

    def _stepped(self) -> Bools:
        """Tell which days begin with a step that moves their level. Real weather arrives gradually."""
        usual, level = self.usual, self.usual("change", 0.9)
        step = self.own["step"] - usual("step", 0.5)
        spreads = (
            usual("step", 0.95) - usual("step", 0.05),
            usual("activity", 0.5),
            self.own["activity before"],
        )
        extreme = self.bounded & ((self.outside > 0) | (self.distance > DISTANCE_AFTER_STEP))
        spread = np.max(spreads, axis=0) / 2
        limit = self.limits.step * np.where(extreme, EXTREME_STEP, 1) * spread
        begins = np.abs(step) > np.maximum(limit, STEP_OF_LEVEL * level)
        begins &= self.change * np.sign(step) > LEVEL_FOLLOWS * level
        # A load forecast may step down into a holiday, though not below every recent day.
        begins &= (self.outside > 0) | ~self.days.holiday[self.rows] | self.days.is_temperature
        lasts = self.change * np.sign(self.past.carried[self.rows]) > LEVEL_STAYS * level
        return np.where(self.run > 0, lasts, begins)

    def _distant(self) -> Bools:
        """A real heat wave is far from our own forecast too, but joins on to the day before."""
        unjoined = np.isnan(self.own["step"]) | (self.run > 0)
        return self.distance > np.where(unjoined, DISTANCE_UNJOINED, DISTANCE_JOINED)

    def _wrong_lately(self) -> Bools:
        """Tell where the actuals show a lasting fault whose first days got through."""
        own, usual = self.own, self.usual
        newest, before = own["bias"] - usual("bias", 0.5), own["bias before"] - usual("bias", 0.5)
        limit = np.maximum(WRONG_BIAS * usual("error", 0.9), WRONG_SHARE * usual("size", 0.5))
        # The fault may have ended on one of the days whose actuals are not yet visible.
        steps = self.past.measures["step"][
            np.maximum(self.rows - np.arange(self.days.actuals_delay)[:, None], 0)
        ]
        stepped_back = (steps * np.sign(newest) < -np.abs(newest) / 2).any(axis=0)
        return (np.minimum(np.abs(newest), before * np.sign(newest)) > limit) & ~stepped_back

    def _shifted(self) -> tuple[Bools, Bools]:
        """Tell which days look shifted in time, and on which the input has a regular daily shape."""
        past, rows, limits = self.past, self.rows, self.limits
        # One model of the shape serves a week of the calendar, which costs a seventh as much.
        weeks, week_of_day = np.unique(rows - (self.days.first + rows) % 7, return_inverse=True)
        misfit, variance = daily_shape.misfits(past.shapes[rows], past.shape_windows[weeks + 7], week_of_day)
        # A change of the clocks really moves the sun by an hour, and weather moves the warmest hour too.
        excused = self.days.near_clock_change[rows] | self.days.is_temperature
        gain = np.where(excused, misfit[:, :3].min(axis=1), misfit[:, 0]) / misfit[:, 1:].min(axis=1)
        needed = np.maximum(limits.shift_gain, limits.shift_gain_by_variance * variance)
        return gain > np.where(past.after_shift[rows], SHIFT_STAYS, needed), variance < REGULAR

    def _trusted_again(self) -> Bools:
        """Tell where a lasting change has proved real: by the actuals, or else by lasting."""
        if self.days.actuals is None:
            return self.run >= DOUBT_DAYS
        accurate = self.own["error"] < PROVEN_ERROR * self.usual("error", 0.9)
        return (self.run >= self.days.actuals_delay) & accurate
