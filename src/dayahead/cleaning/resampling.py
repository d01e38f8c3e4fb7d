"""Changes resolution: spreads sparse readings, such as weekly fuel prices, and averages fine ones.

A spread value draws on no reading after the end of its own day, which is where a forecast's view may end.
"""

import numpy as np
import pandas as pd

from dayahead.cleaning.grid import FlaggedValues, Grid, Ints, UniqueReadings
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, wall_minutes
from dayahead.core.names import MINUTES
from dayahead.core.spec import ForecastSpec

CLOCK_CHANGE_MINUTES = 60
GRACE_DAYS = 2
FRIDAY = 1  # days since 1970, modulo 7


def spread(column: FlaggedValues, readings: UniqueReadings, grid: Grid, days: Ints) -> None:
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


def at_resolution(series: pd.DataFrame, spec: ForecastSpec) -> pd.DataFrame:
    """Average a series to the spec's resolution, if it is finer. Each mean takes its gravest flag."""
    step = (series["time"].iloc[1] - series["time"].iloc[0]).total_seconds() // 60 if len(series) > 1 else 0
    if step not in MINUTES.values() or step >= spec.minutes:
        return series
    group = spec.minutes // int(step)
    minutes = wall_minutes(pd.DatetimeIndex(series["time"][:group]), spec.market.clock)
    first = int(np.argmax(minutes % spec.minutes == 0))
    rows = series.iloc[first : first + (len(series) - first) // group * group]
    values, marks = {}, {}
    for name in flags.value_columns(list(series.columns)):
        values[name] = rows[name].to_numpy().reshape(-1, group).mean(axis=1)
        codes = pd.Categorical(rows[flags.flag_column(name)], flags.ALL).codes.reshape(-1, group)
        # A value that was only repeated to fit the finer grid is a reading again.
        codes = np.where(codes == flags.ALL.index(flags.COARSE), flags.ALL.index(flags.OBSERVED), codes)
        marks[flags.flag_column(name)] = pd.Categorical.from_codes(codes.max(axis=1), flags.ALL)
    return pd.DataFrame({"time": rows["time"].array[::group], **values, **marks})
