"""Finds load that is not demand: zeros, stuck meters, doubled hours and blackouts.

Every rule here looks backwards only, so no value is emptied for what came after it. Prices are never touched.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.cleaning.grid import FlaggedValues, Grid, median_of_three, runs, shifted
from dayahead.cleaning.retraction import retracted_stretches
from dayahead.cleaning.stuck import MEMORY_MINUTES, WEEK_MINUTES, copied_stretches, stuck_stretches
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
# A jump returns to a former pattern if the load made it on this many days, within an hour of the same time.
FORMER_DAYS = 4
# The quantile of daily levels, from either end, that is a former level; and the factor that sets two apart.
FORMER_LEVEL, FAR_APART = 0.2, 2
# How far back that pattern may lie. A market's run loads only 90 days ahead of its range, and a file's all.
MARKET_MEMORY_DAYS, FILE_MEMORY_DAYS = 84, 366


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


def blank_faults(column: FlaggedValues, grid: Grid, memory_days: int = MARKET_MEMORY_DAYS) -> None:
    """Flag a load's faults in place, and empty all but the retracted ones."""
    level, dead, least_jump = _levels(np.abs(column.values), grid, memory_days)
    steadied = np.where(dead, 0, column.values)
    shutdowns = _blank_dropouts(column, steadied, level, grid)
    for stretch in stuck_stretches(steadied, grid):
        _blank(column, stretch, flags.OUTAGE if dead[stretch.start] else flags.STUCK)
    for stretch in copied_stretches(steadied, grid):
        _blank(column, stretch, flags.COPIED)
    retracted = retracted_stretches(column.values, grid)
    _blank_jumps(column, level, least_jump, grid, shutdowns, memory_days)
    for stretch in retracted:
        column.mark(stretch.start + np.flatnonzero(~np.isnan(column.values[stretch])), flags.RETRACTED)


def _levels(size: Floats, grid: Grid, memory_days: int) -> tuple[Floats, NDArray[np.bool_], Floats]:
    """Return the recent level, which readings are nearly zero, and the least jump that can be a fault.

    The recent level misleads after a change, so the load's present size and its former levels count too.
    """
    daily = _daily(size, grid, "median")
    level, former = _usual(daily, grid), daily.rolling(memory_days, min_periods=1)
    low, high = (_next_day(former.quantile(share), grid) for share in (FORMER_LEVEL, 1 - FORMER_LEVEL))
    # After weeks at a thousand times its level, a load that comes back down is not dead.
    came_down = (low > 0) & (low < LOW_FLOOR * level)
    dead = size <= NEAR_ZERO * np.nan_to_num(np.where(came_down, low, level))
    came_up = (high > FAR_APART * level) & (size > high / FAR_APART) & (size < high * FAR_APART)
    lower = np.minimum(size, shifted(size, 1))
    least_jump = np.where(lower > FAR_APART * level, lower / 2, JUMP_OF_LEVEL * level)
    return level, dead, np.where(came_up, np.maximum(least_jump, FAR_APART * high), least_jump)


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
    floor = _usual(_daily(steadied, grid, "min"), grid)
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


def _blank_jumps(
    column: FlaggedValues,
    level: Floats,
    least_jump: Floats,
    grid: Grid,
    shutdowns: set[int],
    memory_days: int,
) -> None:
    """Blank each sudden fall or rise against like days, unless it is a habit or a return to what was."""
    values, before = column.values, shifted(column.values, 1)
    surprise = values - _like_days(values, DAY_MINUTES // grid.step)
    previous = _last_known(surprise, grid)
    jump = surprise - previous
    usual = _usual(_daily(np.abs(jump), grid, "max"), grid, 2)
    multiple = np.where(usual > ROUGH * level, JUMP_OF_USUAL_IF_ROUGH, JUMP_OF_USUAL)
    limit = np.maximum(least_jump, multiple * usual)
    sudden = (np.abs(jump) > limit) & (surprise * np.sign(jump) > limit / 2) & (limit > 0)
    # The load itself must have moved: the like days may hold a blackout, a holiday or a gap.
    sudden &= (values - _last_known(values, grid)) * np.sign(jump) > limit / 2
    habits, resume = Habits(), 0
    lasting: dict[int, float] = {}  # the jumps that did not pass, each with its log factor
    for start in np.flatnonzero(sudden).tolist():
        oldest = start - memory_days * DAY_MINUTES // grid.step
        if start < resume or _is_former_pattern(values, start, oldest, grid):
            continue
        rising = jump[start] > 0
        longest = (SPIKE_HOURS if rising else OUTAGE_HOURS) * 60 // grid.step
        depth = (surprise[start : start + longest] - previous[start]) * np.sign(jump[start])
        recovered = np.flatnonzero(depth < limit[start] / 2)
        depth = depth[: recovered[0]] if len(recovered) else depth
        minute = grid.start + start * grid.step
        factor = _log_factor(values[start], values[start] - jump[start])
        undone = [at for at, own in lasting.items() if at >= oldest and abs(own + factor) < abs(own) / 3]
        if undone:
            del lasting[undone[-1]]
            habits.add(Episode(minute, jump[start]))
            continue
        if len(depth) == longest:
            lasting[start] = factor
        if start not in shutdowns and not habits.include(minute, jump[start]):
            doubled = 1.7 * before[start] < values[start] < 2.3 * before[start]
            flag = flags.OUTAGE if not rising else flags.DOUBLED if doubled else flags.SPIKE
            _blank(column, slice(start, start + len(depth)), flag)
        habits.add(Episode(minute, jump[start], _is_gradual(depth, grid)))
        resume = start + len(depth) + 1


def _log_factor(value: float, expected: float) -> float:
    return math.log(value / expected) if min(value, expected) > 0 else math.nan


def _is_former_pattern(values: Floats, start: int, oldest: int, grid: Grid) -> bool:
    """Return whether the load used to move to this value at this time of day, as before a holiday."""
    slots, hour = DAY_MINUTES // grid.step, max(60 // grid.step, 1)
    earlier = np.arange(start - slots, max(oldest, 2 * hour), -slots)[:, None] + np.arange(-hour, hour + 1)
    move = values[start] - values[start - hour]
    alike = np.abs(values[earlier] - values[start]) <= abs(move) / 3
    alike &= (values[earlier] - values[earlier - hour]) * np.sign(move) >= abs(move) / 2
    return bool(alike.any(axis=1).sum() >= FORMER_DAYS)


def _is_gradual(depth: Floats, grid: Grid) -> bool:
    """Return whether an episode took over an hour to build up and to pass, and ended within the day."""
    deep = np.flatnonzero(depth > 0.8 * np.nanmax(depth))
    slopes = min(deep[0], len(depth) - 1 - deep[-1])
    return bool(slopes * grid.step > 60 and len(depth) * grid.step <= DAYLIGHT_HOURS * 60)


def _last_known(values: Floats, grid: Grid) -> Floats:
    return pd.Series(values).ffill(limit=180 // grid.step).shift().to_numpy()


def _daily(values: Floats, grid: Grid, statistic: str) -> pd.Series:
    """Return the minimum, median or maximum of each day."""
    slots = DAY_MINUTES // grid.step
    lead = grid.start % DAY_MINUTES // grid.step
    days = np.pad(values, (lead, -(lead + len(values)) % slots), constant_values=np.nan).reshape(-1, slots)
    ordered = np.sort(days, axis=1)  # blanks go last
    last = np.maximum((~np.isnan(days)).sum(axis=1) - 1, 0)
    place = {"min": 0 * last, "median": last // 2, "max": last}[statistic]
    return pd.Series(ordered[np.arange(len(days)), place])


def _usual(daily: pd.Series, grid: Grid, least_days: int = 1) -> Floats:
    """Return, for each interval, the median of a daily statistic over the days before it."""
    return _next_day(daily.rolling(TRAILING_DAYS, min_periods=least_days).median(), grid)


def _next_day(daily: pd.Series, grid: Grid) -> Floats:
    """Give each day's figure to the intervals of the day after."""
    lead = grid.start % DAY_MINUTES // grid.step
    return np.repeat(daily.shift().to_numpy(), DAY_MINUTES // grid.step)[lead : lead + grid.size]


def _like_days(values: Floats, slots: int) -> Floats:
    """Return the median of three earlier days, so that one faulty day does not spoil the next."""
    a, b, c = (shifted(values, days * slots) for days in (1, 7, 14))
    b = np.where(np.isnan(b), shifted(values, 2 * slots), b)
    c = np.where(np.isnan(c), shifted(values, 3 * slots), c)
    return median_of_three(a, b, c)
