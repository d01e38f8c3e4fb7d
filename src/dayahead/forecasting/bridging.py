"""Puts stand-ins into a view where the target has a long gap, or has just come back from a shutdown.

Both use only the days in the view, and models that weigh their training days give a stand-in no weight.
"""

import numpy as np
from numpy.typing import NDArray

from dayahead.cleaning.grid import runs
from dayahead.view import Floats

# Set by judgement.
SOURCE_WEEKS = 3  # a stand-in is the median of so many weeks before it, lest one holiday be repeated
SOURCE_DAYS = 7 * SOURCE_WEEKS + 2  # of readings, which make those weeks whole
MAX_PRICE_GAP_DAYS = 35  # one monthly file lost, with a margin. Older prices say little about today's
# A working day is shut below the first share of its weekday's usual mean, and open above the second.
# After milder breaks, such as Christmas in the Cambridge buildings, stand-ins did not help.
SHUT, OPEN = 0.4, 0.8
LEAST_SHUT_DAYS, USUAL_WEEKS = 4, 16
REOPENING_DAYS = 21  # for so long, models would take the shutdown for the recent level


def bridge_gaps(values: Floats, longest: int | None = None) -> None:
    """Fill each gap in (days, slots) from the weeks before it, so that the history reaches across it."""
    for start, stop in runs(np.isnan(values).sum(axis=1) > 0).tolist():
        if (longest is None or stop - start <= longest) and (
            days := _stand_in(values, start, stop)
        ) is not None:
            values[start:stop] = np.where(np.isnan(values[start:stop]), days, values[start:stop])


def bridge_shutdown(values: Floats, observed: NDArray[np.bool_]) -> None:
    """If a load has just reopened at its former level, replace the shutdown with the weeks before it.

    The days to come will be like those weeks. The shutdown returns to the view once it is no longer recent,
    so that models still learn from it.
    """
    weeks = min(len(values) // 7, USUAL_WEEKS)
    if weeks <= SOURCE_WEEKS:
        return
    first = len(values) - 7 * weeks
    means = values[first:].mean(axis=1).reshape(weeks, 7)
    usual = np.sort(means, axis=0)[3 * weeks // 4]
    if usual.max() <= 0:
        return
    working = np.flatnonzero(np.tile(usual > OPEN * usual.max(), weeks))
    shares = means.ravel()[working] / usual[working % 7]
    for shut, opened in runs(shares < SHUT).tolist():
        if opened - shut < LEAST_SHUT_DAYS or not shut or opened == len(shares):
            continue
        start, stop = first + working[shut], first + working[opened]
        reopened = shares[opened] > OPEN and np.median(shares[opened:]) > OPEN and observed[stop].any()
        was_open = np.median(shares[max(shut - LEAST_SHUT_DAYS, 0) : shut]) > OPEN
        recent = len(values) - stop <= REOPENING_DAYS
        if recent and reopened and was_open and (days := _stand_in(values, start, stop)) is not None:
            values[start:stop], observed[start:stop] = days, False


def _stand_in(values: Floats, start: int, stop: int) -> Floats | None:
    """Return the usual week before row `start`, repeated up to `stop`, or None if no whole week is there."""
    for weeks in (SOURCE_WEEKS, 1):
        before = values[max(start - 7 * weeks, 0) : start]
        if len(before) == 7 * weeks and not np.isnan(before).any():
            return np.median(before.reshape(weeks, 7, -1), axis=0)[np.arange(stop - start) % 7]
    return None
