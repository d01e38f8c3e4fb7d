"""Finds load that is not demand: zeros, doubled hours and blackouts.

Every rule looks backwards only, so a flag never depends on what came after it. Prices are never touched.
"""

import numpy as np
import pandas as pd

from dayahead.cleaning.grid import Column, Grid
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES
from dayahead.view import Floats

TRAILING_DAYS = 14
# A jump is a fault if it exceeds both this share of the level and this multiple of a day's largest jump.
JUMP_OF_LEVEL, JUMP_OF_USUAL = 0.2, 4.0
# A change that lasts longer is taken for a new level.
OUTAGE_HOURS, SPIKE_HOURS = 72, 6


def blank_faults(column: Column, grid: Grid) -> None:
    values = column.values
    level = _usual(np.abs(values), grid, "median")
    # Where zero is ordinary, as for a site that shuts at night, the usual day's minimum shows it.
    floor = _usual(values, grid, "min")
    before = _shifted(values, 1)
    zero = (values == 0) & np.where(np.isnan(floor), before > 0, floor > 0.05 * level)
    values[zero] = np.nan
    column.mark(zero, flags.ZERO)

    surprise = values - _like_days(values, DAY_MINUTES // grid.step)
    previous = _last_known(surprise, grid)
    jump = surprise - previous
    limit = np.maximum(JUMP_OF_LEVEL * level, JUMP_OF_USUAL * _usual(np.abs(jump), grid, "max", 2))
    resume = 0
    sudden = (np.abs(jump) > limit) & (surprise * np.sign(jump) > limit / 2) & (limit > 0)
    # The load itself must have moved: the like days may hold a blackout, a holiday or a gap.
    sudden &= (values - _last_known(values, grid)) * np.sign(jump) > limit / 2
    for start in np.flatnonzero(sudden).tolist():
        if start < resume:
            continue
        rising = jump[start] > 0
        stretch = surprise[start : start + (SPIKE_HOURS if rising else OUTAGE_HOURS) * 60 // grid.step]
        recovered = np.flatnonzero((stretch - previous[start]) * np.sign(jump[start]) < limit[start] / 2)
        resume = start + (recovered[0] if len(recovered) else len(stretch))
        doubled = 1.7 * before[start] < values[start] < 2.3 * before[start]
        faulty = start + np.flatnonzero(~np.isnan(values[start:resume]))
        column.mark(faulty, flags.OUTAGE if not rising else flags.DOUBLED if doubled else flags.SPIKE)
        values[faulty] = np.nan
        resume += 1


def _last_known(values: Floats, grid: Grid) -> Floats:
    return pd.Series(values).ffill(limit=180 // grid.step).shift().to_numpy()


def _usual(values: Floats, grid: Grid, statistic: str, least_days: int = 1) -> Floats:
    """For each interval, the median over earlier days of a daily statistic."""
    slots = DAY_MINUTES // grid.step
    lead = grid.start % DAY_MINUTES // grid.step
    days = np.pad(values, (lead, -(lead + len(values)) % slots), constant_values=np.nan).reshape(-1, slots)
    ordered = np.sort(days, axis=1)  # blanks go last
    last = np.maximum((~np.isnan(days)).sum(axis=1) - 1, 0)
    daily = ordered[np.arange(len(days)), {"min": 0 * last, "median": last // 2, "max": last}[statistic]]
    usual = pd.Series(daily).rolling(TRAILING_DAYS, min_periods=least_days).median().shift().to_numpy()
    return np.repeat(usual, slots)[lead : lead + len(values)]


def _like_days(values: Floats, slots: int) -> Floats:
    """The median of three earlier days, so that one faulty day does not spoil the next."""
    a, b, c = (_shifted(values, days * slots) for days in (1, 7, 14))
    b = np.where(np.isnan(b), _shifted(values, 2 * slots), b)
    c = np.where(np.isnan(c), _shifted(values, 3 * slots), c)
    return np.fmax(np.fmin(a, b), np.fmin(np.fmax(a, b), c))


def _shifted(values: Floats, by: int) -> Floats:
    return np.concatenate([np.full(by, np.nan), values])[: len(values)]
