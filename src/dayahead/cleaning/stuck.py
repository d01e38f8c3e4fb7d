"""Finds a meter that repeats itself: one value for far longer than it ever does, or a run of earlier values.

Both rules look backwards only, so a stretch begins once the repeat has gone on too long to be chance.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dayahead.cleaning.grid import Grid, runs
from dayahead.core.clock import DAY_MINUTES
from dayahead.view import Floats

WEEK_MINUTES, MEMORY_MINUTES = 7 * DAY_MINUTES, 35 * DAY_MINUTES
# Set by judgement. Any value may last the first, and zero the second: a night, or the hours of daylight.
ANY_VALUE_MINUTES, ZERO_MINUTES = 4 * 60, 16 * 60
TIMES_THE_HABIT = 2
LONG_WEEKEND_MINUTES = 5 * DAY_MINUTES  # a longer fault never becomes a habit, however often it comes
# So many different values in a row are a copy if they came before in that order. A count applies only where
# runs of half its length have rarely come again of late, so a meter with few digits needs the second.
# Chosen with `benchmarks/meters.py flags`.
COPIED_VALUES, CHANCE_SAMPLE, RARELY = (6, 24), 500, 0.01


def stuck_stretches(values: Floats, grid: Grid) -> Iterator[slice]:
    """Yield each stretch in which one value has lasted too long."""
    known = np.flatnonzero(~np.isnan(values))
    repeats = runs(np.diff(values[known].astype(np.float32)) == 0)  # means of equal readings differ by a bit
    lengths = repeats[:, 1] - repeats[:, 0] + 1
    telling = TIMES_THE_HABIT * lengths * grid.step > ANY_VALUE_MINUTES
    firsts, lengths = repeats[telling, 0], lengths[telling]
    starts = known[firsts] * grid.step
    is_zero = values[known[firsts]] == 0
    sound = np.ones(len(firsts), dtype=bool)
    for at in np.flatnonzero(lengths * grid.step > ANY_VALUE_MINUTES).tolist():
        if starts[at] - known[0] * grid.step < WEEK_MINUTES:
            continue  # its habits are not known yet
        recent = np.arange(np.searchsorted(starts, starts[at] - MEMORY_MINUTES), at)
        recent = recent[is_zero[recent] == is_zero[at]]  # standing idle excuses no other value
        earlier = lengths[recent]
        # One long repeat was a fault, but two are a habit.
        second_longest = np.sort(earlier[earlier * grid.step <= LONG_WEEKEND_MINUTES])[-2:-1]
        habit = max([0, *earlier[sound[recent]], *second_longest])
        least = ZERO_MINUTES if is_zero[at] else ANY_VALUE_MINUTES
        allowed = max(least // grid.step, TIMES_THE_HABIT * habit)
        if lengths[at] > allowed:
            sound[at] = False
            yield slice(known[firsts[at] + allowed], known[firsts[at] + lengths[at] - 1] + 1)


def copied_stretches(values: Floats, grid: Grid) -> Iterator[slice]:
    """Yield each stretch that repeats earlier readings exactly, as when a system fills in with an old day.

    A series that has always repeated itself, such as a standard profile or street lighting, has none.
    """
    known = np.flatnonzero(~np.isnan(values))
    bits = values[known].astype(np.float32).view(np.uint32)
    changed = np.diff(bits, prepend=~bits[:1]) != 0
    starts, bits = np.append(known[changed], len(values)), bits[changed]
    repeats = runs(_seen_before(bits, COPIED_VALUES[0]))
    if not len(repeats):
        return
    tests = [(_seen_before(bits, count), _seen_before(bits, count // 2)) for count in COPIED_VALUES]
    sound = np.ones(len(bits), bool)
    for first, stop in repeats.tolist():
        if (starts[first] - known[0]) * grid.step <= 2 * WEEK_MINUTES:
            continue  # its habits are not known yet
        head = first - COPIED_VALUES[0] + 1
        for copied, by_chance in tests:
            if copied[first:stop].any() and by_chance[:head][sound[:head]][-CHANCE_SAMPLE:].mean() <= RARELY:
                yield from (slice(*starts[first + run]) for run in runs(copied[first:stop]))
                sound[head:stop] = False
                break


def _seen_before(bits: np.ndarray, count: int) -> np.ndarray:
    """Mark each value that ends a run of `count` values which came earlier in the same order."""
    hashes = np.zeros(max(len(bits) - count + 1, 0), np.uint64)
    for offset in range(count):
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes += bits[offset : offset + len(hashes)]
    seen = np.zeros(len(bits), bool)
    if (np.diff(np.sort(hashes)) == 0).any():  # sorting is the quicker way to learn that there is none
        seen[count - 1 :] = pd.Index(hashes).duplicated()
    return seen
