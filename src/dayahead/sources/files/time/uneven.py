"""Bring a log with uneven times, such as a sensor's that reports each change, onto regular steps."""

import numpy as np
from numpy.typing import NDArray

from dayahead.sources.files.time.stamps import WrittenTimes

Floats = NDArray[np.float64]

# All three were set by judgement.
STEP = 5  # minutes of the intervals that are made
LEAST_ROWS = 24
LONGEST_SILENCE = 6 * 3600  # seconds over which a register's rise is still spread evenly


def is_uneven(labels: WrittenTimes) -> bool:
    """Tell whether the rows keep to no step, or to one under a minute. Jitter and gaps do not count."""
    if labels.seconds is None and np.count_nonzero(labels.wall % STEP) < LEAST_ROWS:
        return False
    # Only runs of rows off the steps tell, since a log may begin with hourly means of its older days.
    moments = np.unique(labels.exact)
    off = np.abs((moments + 30 * STEP) % (60 * STEP) - 30 * STEP) > 5
    gaps = np.diff(moments)[off[1:] & off[:-1]]
    if len(gaps) < LEAST_ROWS or (usual := np.median(gaps)) > 3 * 3600:
        return False
    if labels.seconds is None and (gaps == 60).mean() > 0.3:  # whole minutes, with some missing
        return False
    minutes = round(usual / 60)
    drifts = 1 < minutes < STEP and np.ptp(labels.wall % minutes) > 0
    return bool(usual < 45 or drifts or (np.abs(gaps - usual) <= 0.1 * usual).mean() < 0.5)


def _edges(seconds: Floats) -> NDArray[np.int64]:
    """Return the bounds, in minutes since 1970, of the intervals that hold these sorted moments."""
    first, last = (int(moment // (60 * STEP)) for moment in (seconds[0], seconds[-1]))
    return STEP * np.arange(first, last + 2)


def held_means(seconds: Floats, values: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Return interval starts and time-weighted means, where each value holds until the next.

    A blank holds too. An interval is blank if less than half of it is known.
    """
    order = np.argsort(seconds, kind="stable")
    edges = _edges(seconds[order])
    moments, values = np.append(seconds[order], 60 * edges[-1]), values[order]

    def integral(of: Floats) -> Floats:
        return np.diff(np.interp(60 * edges, moments, np.append(0, np.cumsum(of * np.diff(moments)))))

    known = integral(np.isfinite(values).astype(np.float64))
    return edges[:-1], integral(np.nan_to_num(values)) / np.where(known >= 30 * STEP, known, np.nan)


def spread_rises(seconds: Floats, rises: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Return interval starts and energies, from a register's rises between these sorted, distinct moments."""
    durations = np.diff(seconds)
    rates = np.where((durations <= LONGEST_SILENCE) | (rises == 0), rises / durations, np.nan)
    starts, means = held_means(seconds, np.append(rates, np.nan))
    return starts, means * 60 * STEP
