"""When a series belongs to its totals, and what stands in for the readings that it lacks.

Every value here depends only on readings up to its own time, so a backfill sees what a daily run saw.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.pipeline.portfolio.groups import Membership
from dayahead.pipeline.portfolio.plan import Ints, Mask, PortfolioPlan, Timeline
from dayahead.view import Floats

WEEK = 7
LATE_DAYS = 0.5  # of readings missing at the end; with less, the models complete the day themselves
# A meter with these faults still reports a load, so it gets that many times `ended_days`. Set by judgement.
LIVE_FAULTS, LIVE_PATIENCE = (flags.STUCK, flags.COPIED, flags.SPIKE, flags.DOUBLED), 3


class SeriesStatus(IntEnum):
    """How a series stands on a delivery day, in the order in which it needs attention."""

    FAILED = 0
    FAULTY = 1
    LATE = 2
    NEW = 3
    ENDED = 4
    FORECAST = 5
    ABSENT = 6  # it has not begun yet, and is not listed

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Retracted:
    """Readings that later ones showed to be off by a factor. Rows are those of the plan's timeline."""

    start: int
    known: int  # as in `flags.Retraction`
    excess: Floats  # of each reading over its estimate, or 0 where the series is not listed

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + len(self.excess))


@dataclass(frozen=True)
class Presence:
    """One series on the plan's timeline. Arrays by day describe the end of that day."""

    measured: Mask
    filled: Floats  # the readings, and the estimate where there is none
    estimates: Floats  # (days, slots): the newest reading at that time of the week
    level: Floats  # (2, days): the mean size of the seven days before each, and their mean with its sign
    last_sound: Ints  # by day: the newest measured interval, or -1
    silent: Floats  # by day: the days since then
    faulty: Mask  # by day: readings have come since then, and were set aside
    days_read: Ints  # by day: how many so far had a reading
    alive: Mask  # by day
    established: Mask  # by day: alive, with history enough for a model
    listed: Mask  # by day: within the `from` and `to` of the groups' table
    retracted: list[Retracted]

    @classmethod
    def of(cls, series: pd.DataFrame, membership: Membership, plan: PortfolioPlan) -> "Presence":
        timeline, limits = plan.timeline, plan.settings.portfolio
        measured, values = flags.has_flag(series, "load", flags.MEASURED), series["load"].to_numpy()
        numbers = np.arange(timeline.days)
        first = timeline.number(membership.first) if membership.first else 0
        last = timeline.number(membership.last) if membership.last else timeline.days
        listed = (first <= numbers) & (numbers <= last)
        estimates, retracted = _estimates(series, measured, listed, timeline)
        filled = np.where(measured, values, estimates[timeline.day, timeline.slot])
        ends = timeline.starts[1:] - 1
        last_sound, last_fault = (
            _newest(measured)[ends],
            _newest(flags.has_flag(series, "load", flags.FAULTS))[ends],
        )
        silent = (ends - last_sound) / timeline.slots
        days_read = np.cumsum(last_sound >= timeline.starts[:-1], dtype=np.int64)
        unheard = (ends - _newest(flags.has_flag(series, "load", LIVE_FAULTS))[ends]) / timeline.slots
        reports = (unheard <= limits.ended_days) & (silent <= LIVE_PATIENCE * limits.ended_days)
        alive = (last_sound >= 0) & ((silent <= limits.ended_days) | reports | membership.stated)
        means = np.pad([np.abs(estimates).mean(axis=1), estimates.mean(axis=1)], ((0, 0), (WEEK, 0)))
        return cls(
            measured,
            filled,
            estimates,
            level=np.lib.stride_tricks.sliding_window_view(means[:, :-1], WEEK, axis=1).mean(axis=2),
            last_sound=last_sound,
            silent=silent,
            faulty=last_fault > last_sound,
            days_read=days_read,
            alive=alive,
            established=alive & (days_read >= limits.new_days),
            listed=listed,
            retracted=retracted,
        )

    @property
    def in_history(self) -> Mask:
        """By day: whether its load is part of the history from which a total is forecast directly."""
        return np.r_[False, self.established[:-1]] & self.listed

    def status(self, newest: Ints, listed: Mask, expected: bool) -> Ints:
        """Return the status for each forecast, given the last day that it sees and whether it is listed.

        An `expected` series has a stated first day, so it is new even before its first reading.
        """
        begun, late = self.last_sound[newest] >= 0, self.silent[newest] > LATE_DAYS
        over = ~listed & np.maximum.accumulate(self.listed)[newest]
        choices = (
            (over & (begun | expected), SeriesStatus.ENDED),
            (~listed | ~(begun | expected), SeriesStatus.ABSENT),
            (begun & ~self.alive[newest], SeriesStatus.ENDED),
            (~self.established[newest], SeriesStatus.NEW),
            (late & self.faulty[newest], SeriesStatus.FAULTY),
            (late, SeriesStatus.LATE),
        )
        return np.select([when for when, _ in choices], [int(s) for _, s in choices], SeriesStatus.FORECAST)

    def estimate(self, rows: slice, newest: int, timeline: Timeline) -> Floats:
        """Return a forecast of some intervals that needs no model: the last week seen, repeated."""
        day = timeline.day[rows]
        period = WEEK if self.days_read[newest] >= WEEK else 1
        return self.estimates[day + (newest - day) // period * period, timeline.slot[rows]]


def _newest(mask: Mask) -> Ints:
    """Return for each position the last one up to it that is true, or -1."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), -1))


def _estimates(
    series: pd.DataFrame, measured: Mask, listed: Mask, timeline: Timeline
) -> tuple[Floats, list[Retracted]]:
    """Return the estimates by day and slot, and the retracted readings, which none repeats once known."""
    values, sound, retracted = series["load"].to_numpy(), measured.copy(), []
    estimates = _carried_forward(values, measured, timeline)
    for start, stop, known in flags.retractions(series, "load"):
        rows = slice(start, stop)
        if not values[rows][measured[rows]].any():
            continue  # zeros before a meter began are what it added to the total
        sound[rows] = False
        day, slot, revealed = timeline.day[rows], timeline.slot[rows], timeline.day[known - 1]
        without = _carried_forward(values, sound, timeline)
        excess = np.where(measured[rows], values[rows], estimates[day, slot]) - without[day, slot]
        retracted.append(Retracted(start, known, excess * listed[day]))
        estimates[revealed:] = without[revealed:]
    return estimates, retracted


def _carried_forward(values: Floats, measured: Mask, timeline: Timeline) -> Floats:
    """Return the readings as days by slots. A hole takes the value of the week, day or slot before."""
    days, slots = timeline.days, timeline.slots
    table = np.full((days + -days % WEEK, slots), np.nan)
    table[timeline.day[measured], timeline.slot[measured]] = values[measured]
    for width in (WEEK * slots, slots, 1):
        rows = table.reshape(-1, width)
        known = np.where(np.isnan(rows), 0, np.arange(len(rows))[:, None])
        table = np.take_along_axis(rows, np.maximum.accumulate(known, axis=0), axis=0)
    return np.nan_to_num(table.reshape(-1, slots)[:days])
