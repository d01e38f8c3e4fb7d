"""Finds a meter that repeats one value for far longer than it ever does."""

from collections.abc import Iterator

import numpy as np

from dayahead.cleaning.grid import Grid, runs
from dayahead.core.clock import DAY_MINUTES
from dayahead.view import Floats

WEEK_MINUTES, MEMORY_MINUTES = 7 * DAY_MINUTES, 35 * DAY_MINUTES
# Set by judgement. Any value may last the first, and zero the second: a night, or the hours of daylight.
ANY_VALUE_MINUTES, ZERO_MINUTES = 4 * 60, 16 * 60
TIMES_THE_HABIT = 2


def stuck_stretches(values: Floats, grid: Grid) -> Iterator[slice]:
    """Yield each stuck stretch, from the moment at which the repeat has gone on too long."""
    known = np.flatnonzero(~np.isnan(values))
    repeats = runs(np.diff(values[known]) == 0)
    lengths = repeats[:, 1] - repeats[:, 0] + 1
    telling = TIMES_THE_HABIT * lengths * grid.step > ANY_VALUE_MINUTES
    firsts, lengths = repeats[telling, 0], lengths[telling]
    starts = known[firsts] * grid.step
    is_zero = values[known[firsts]] == 0
    sound = np.ones(len(firsts), dtype=bool)
    for at, (first, length) in enumerate(zip(firsts.tolist(), lengths.tolist(), strict=True)):
        if starts[at] - known[0] * grid.step < WEEK_MINUTES:
            continue  # its habits are not known yet
        recent = np.arange(np.searchsorted(starts, starts[at] - MEMORY_MINUTES), at)
        recent = recent[is_zero[recent] == is_zero[at]]  # standing idle excuses no other value
        # One long repeat was a fault, but two are a habit.
        second_longest = np.sort(lengths[recent])[-2:-1]
        habit = max([0, *lengths[recent][sound[recent]], *second_longest])
        least = ZERO_MINUTES if is_zero[at] else ANY_VALUE_MINUTES
        allowed = max(least // grid.step, TIMES_THE_HABIT * habit)
        if length > allowed:
            sound[at] = False
            yield slice(known[first + allowed], known[first + length - 1] + 1)
