"""Finds load that is not demand: zeros, stuck meters, doubled hours and blackouts.

Every rule looks backwards only, so a flag never depends on what came after it. Prices are never touched.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dayahead.cleaning.grid import FlaggedValues, Grid, runs
from dayahead.cleaning.stuck import MEMORY_MINUTES, WEEK_MINUTES, stuck_stretches
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES
from dayahead.view import Floats

# These limits were set by judgement.
TRAILING_DAYS = 14
# Shares of the level: a dead meter's noise is below the first, and a floor below the second is as good as 0.
NEAR_ZERO, LOW_FLOOR = 0.01, 0.05
# A jump is a fault if it exceeds both this share of the level and this multiple of a day's largest jump.
JUMP_OF_LEVEL, JUMP_OF_USUAL = 0.2, 4.0
# A load that jumps by this share of its level on most days, as a household's does, gets a wider multiple.
ROUGH, JUMP_OF_USUAL_IF_ROUGH = 0.5, 20.0
# A change that lasts longer is taken for a new level.
OUTAGE_HOURS, SPIKE_HOURS = 72, 6
DAYLIGHT_HOURS = 16
SAME_TIME_MINUTES = 120
# So many earlier episodes make a habit: on the same weekday, or on any days.
WEEKLY_TIMES, OTHER_TIMES = 2, 3


@dataclass(frozen=True)
class Episode:
    start: int  # minutes since 1970
    jump: float  # negative for a fall
    gradual: bool = False  # it built up over hours and passed within the day, as sunshine does
    minutes: int = 0  # how long it lasted, where that counts

    def spans_the_time_of(self, start: int) -> bool:
        """Return whether the episode was under way, or about to begin, at this time of its own day."""
        apart = start - self.start
        return _in_step(apart, DAY_MINUTES) or (apart > self.minutes and apart % DAY_MINUTES < self.minutes)


@dataclass
class Habits:
    episodes: list[Episode] = field(default_factory=list)

    def include(self, start: int, jump: float) -> bool:
        """Return whether earlier episodes, of at least half this size, make this one ordinary."""
        alike = [
            earlier
            for earlier in self.episodes
            if SAME_TIME_MINUTES < start - earlier.start <= MEMORY_MINUTES
            and earlier.jump / jump >= 0.5
            and earlier.spans_the_time_of(start)
        ]
        weekly = sum(_in_step(start - earlier.start, WEEK_MINUTES) for earlier in alike)
        return any(e.gradual for e in alike) or weekly >= WEEKLY_TIMES or len(alike) >= OTHER_TIMES

    def add(self, episode: Episode) -> None:
        recent = [earlier for earlier in self.episodes if episode.start - earlier.start <= MEMORY_MINUTES]
        self.episodes = [*recent, episode]


def _in_step(apart: int, period: int) -> bool:
    return min(apart % period, -apart % period) <= SAME_TIME_MINUTES


def blank_faults(column: FlaggedValues, grid: Grid) -> None:
    level = _usual(np.abs(column.values), grid, "median")
    dead = np.abs(column.values) <= NEAR_ZERO * np.nan_to_num(level)
    steadied = np.where(dead, 0, column.values)
    shutdowns = _blank_dropouts(column, steadied, level, grid)
    for stretch in stuck_stretches(steadied, grid):
        _blank(column, stretch, flags.OUTAGE if dead[stretch.start] else flags.STUCK)
    _blank_jumps(column, level, grid, shutdowns)


def _blank(column: FlaggedValues, stretch: slice, flag: str) -> None:
    """Empty and flag a stretch. In an outage, a reading of exactly 0 gets the flag `zero`."""
    faulty = stretch.start + np.flatnonzero(~np.isnan(column.values[stretch]))
    column.mark(faulty, flag)
    if flag == flags.OUTAGE:
        column.mark(faulty[column.values[faulty] == 0], flags.ZERO)
    column.values[faulty] = np.nan


def _blank_dropouts(column: FlaggedValues, steadied: Floats, level: Floats, grid: Grid) -> set[int]:
    """Blank each drop straight to zero while it lasts, and return the starts of the habitual ones.

    A load that sinks there by steps may be real, and is left to the rule for jumps.
    """
    shutdowns: set[int] = set()
    if not (steadied == 0).any():
        return shutdowns
    # Where zero is ordinary, as for a site that shuts at night, the usual day's minimum shows it.
    floor = _usual(steadied, grid, "min")
    known = np.flatnonzero(~np.isnan(steadied))
    habits = Habits()
    for first, last in runs(steadied[known] == 0).tolist():
        start, before = known[first], steadied[known[first - 1]] if first else 0
        stretch, minute = slice(start, known[last - 1] + 1), grid.start + start * grid.step
        by_steps = before <= np.nan_to_num(floor[start]) / 2
        if not (by_steps or floor[start] <= LOW_FLOOR * level[start]):
            if habits.include(minute, -1):
                shutdowns.add(start)
            else:
                _blank(column, stretch, flags.OUTAGE)
        # Clouds move the start of a sunny day's zeros, so all of their hours count.
        minutes = (stretch.stop - start) * grid.step
        short = minutes <= DAYLIGHT_HOURS * 60
        # A meter that dies within an interval also takes a step, but only one.
        gradual = short and by_steps and first > 1 and steadied[known[first - 2]] < floor[start]
        habits.add(Episode(minute, -1, bool(gradual), minutes * short))
    return shutdowns


def _blank_jumps(column: FlaggedValues, level: Floats, grid: Grid, shutdowns: set[int]) -> None:
    values, before = column.values, _shifted(column.values, 1)
    surprise = values - _like_days(values, DAY_MINUTES // grid.step)
    previous = _last_known(surprise, grid)
    jump = surprise - previous
    usual = _usual(np.abs(jump), grid, "max", 2)
    multiple = np.where(usual > ROUGH * level, JUMP_OF_USUAL_IF_ROUGH, JUMP_OF_USUAL)
    limit = np.maximum(JUMP_OF_LEVEL * level, multiple * usual)
    sudden = (np.abs(jump) > limit) & (surprise * np.sign(jump) > limit / 2) & (limit > 0)
    # The load itself must have moved: the like days may hold a blackout, a holiday or a gap.
    sudden &= (values - _last_known(values, grid)) * np.sign(jump) > limit / 2
    habits, resume = Habits(), 0
    for start in np.flatnonzero(sudden).tolist():
        if start < resume:
            continue
        rising = jump[start] > 0
        longest = (SPIKE_HOURS if rising else OUTAGE_HOURS) * 60 // grid.step
        depth = (surprise[start : start + longest] - previous[start]) * np.sign(jump[start])
        recovered = np.flatnonzero(depth < limit[start] / 2)
        depth = depth[: recovered[0]] if len(recovered) else depth
        minute = grid.start + start * grid.step
        if start not in shutdowns and not habits.include(minute, jump[start]):
            doubled = 1.7 * before[start] < values[start] < 2.3 * before[start]
            flag = flags.OUTAGE if not rising else flags.DOUBLED if doubled else flags.SPIKE
            _blank(column, slice(start, start + len(depth)), flag)
        habits.add(Episode(minute, jump[start], _is_gradual(depth, grid)))
        resume = start + len(depth) + 1


def _is_gradual(depth: Floats, grid: Grid) -> bool:
    """Return whether an episode took over an hour to build up and to pass, and ended within the day."""
    deep = np.flatnonzero(depth > 0.8 * np.nanmax(depth))
    slopes = min(deep[0], len(depth) - 1 - deep[-1])
    return bool(slopes * grid.step > 60 and len(depth) * grid.step <= DAYLIGHT_HOURS * 60)


def _last_known(values: Floats, grid: Grid) -> Floats:
    return pd.Series(values).ffill(limit=180 // grid.step).shift().to_numpy()


def _usual(values: Floats, grid: Grid, statistic: str, least_days: int = 1) -> Floats:
    """Return, for each interval, the median over earlier days of a daily statistic."""
    slots = DAY_MINUTES // grid.step
    lead = grid.start % DAY_MINUTES // grid.step
    days = np.pad(values, (lead, -(lead + len(values)) % slots), constant_values=np.nan).reshape(-1, slots)
    ordered = np.sort(days, axis=1)  # blanks go last
    last = np.maximum((~np.isnan(days)).sum(axis=1) - 1, 0)
    daily = ordered[np.arange(len(days)), {"min": 0 * last, "median": last // 2, "max": last}[statistic]]
    usual = pd.Series(daily).rolling(TRAILING_DAYS, min_periods=least_days).median().shift().to_numpy()
    return np.repeat(usual, slots)[lead : lead + len(values)]


def _like_days(values: Floats, slots: int) -> Floats:
    """Return the median of three earlier days, so that one faulty day does not spoil the next."""
    a, b, c = (_shifted(values, days * slots) for days in (1, 7, 14))
    b = np.where(np.isnan(b), _shifted(values, 2 * slots), b)
    c = np.where(np.isnan(c), _shifted(values, 3 * slots), c)
    return np.fmax(np.fmin(a, b), np.fmin(np.fmax(a, b), c))


def _shifted(values: Floats, by: int) -> Floats:
    return np.concatenate([np.full(by, np.nan), values])[: len(values)]
