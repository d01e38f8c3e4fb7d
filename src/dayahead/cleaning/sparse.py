"""Spreads readings that come less often than hourly, such as three-hourly weather or daily fuel prices.

A value draws on no reading after the end of its own day, which is where a forecast's view may end.
"""

import numpy as np

from dayahead.cleaning.grid import Column, Distinct, Grid, Ints
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES

CLOCK_CHANGE_MINUTES = 60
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
    # Markets shut at weekends, so Friday's price stands until the next.
    weekend = np.where(days[cells] % 7 == FRIDAY, 2, 0)
    from_midnight = np.abs(ends - day_ends) * grid.step <= CLOCK_CHANGE_MINUTES
    whole_days = np.searchsorted(days, days[cells] + weekend, side="right")
    daily = np.where(from_midnight, whole_days, ends + weekend * DAY_MINUTES // grid.step)
    return np.where(lengths >= DAY_MINUTES, daily, within_a_day)
