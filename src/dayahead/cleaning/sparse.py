"""Spreads readings that come less often than hourly, such as three-hourly weather or weekly fuel prices.

A value draws on no reading after the end of its own day, which is where a forecast's view may end.
"""

import numpy as np

from dayahead.cleaning.grid import Column, Distinct, Grid, Ints
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES

CLOCK_CHANGE_MINUTES = 60
GRACE_DAYS = 2
FRIDAY = 1  # days since 1970, modulo 7


def spread(column: Column, readings: Distinct, grid: Grid, days: Ints) -> None:
    """Fill the blanks of `column`. `days` is the delivery day of each interval.

    A straight line joins readings within a day. A day's last reading is held to its end.
    """
    cells = (readings.starts - grid.start) // grid.step
    every = np.arange(grid.size)
    latest = np.searchsorted(cells, every, side="right") - 1
    blank = np.isnan(column.values) & (latest >= 0)
    following = cells[np.minimum(latest + 1, len(cells) - 1)]
    apart = (following - cells[latest]) * grid.step

    held = blank & (every < _held_until(cells, readings.lengths, grid, days)[latest])
    read = blank & (every == cells[latest]) & (readings.lengths[latest] < DAY_MINUTES)
    joined = blank & ~held & (apart > 0) & (apart <= readings.lengths[latest] + CLOCK_CHANGE_MINUTES)
    joined &= days == days[following]
    column.values[held | read] = readings.values[latest[held | read]]
    column.values[joined] = np.interp(every[joined], cells, readings.values)
    column.mark(held, flags.COARSE)
    column.mark(joined, flags.INTERPOLATED)
    column.mark(read, flags.OBSERVED)


def _held_until(cells: Ints, lengths: Ints, grid: Grid, days: Ints) -> Ints:
    ends = cells + lengths // grid.step
    day_ends = np.searchsorted(days, days[cells], side="right")
    within_a_day = np.where(ends >= day_ends, day_ends, cells)
    # Friday's price stands over the weekend, and a holiday may delay the next weekly one.
    grace = np.where((days[cells] % 7 == FRIDAY) | (lengths > DAY_MINUTES), GRACE_DAYS, 0)
    held_days, slots = lengths // DAY_MINUTES + grace, DAY_MINUTES // grid.step
    from_midnight = np.abs(cells + slots - day_ends) * grid.step <= CLOCK_CHANGE_MINUTES
    whole_days = np.searchsorted(days, days[cells] + held_days)
    daily = np.where(from_midnight, whole_days, cells + held_days * slots)
    return np.where(lengths >= DAY_MINUTES, daily, within_a_day)
