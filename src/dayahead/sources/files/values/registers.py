"""Recognise a meter's cumulative register, and turn its readings into what was used between them."""

import numpy as np
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.names import quoted

Floats = NDArray[np.float64]

# These and the thresholds below were set by judgement.
LEAST_RISES = 24
MOST_FALLS = 0.1  # of the moves; an hourly counter that is reset each day falls in 4%
JUMP = 50  # times the 95th percentile of the rises: another meter's count, or a return from a false zero


def only_rises(values: Floats, times: NDArray[np.int64] | Floats) -> bool:
    """Tell whether values rise by uneven amounts, and fall only as a register does when it is reset."""
    order = np.argsort(times, kind="stable")
    order = order[~np.isnan(values[order])]
    moves = np.diff(values[order])
    ups = moves[moves > 0]
    if len(ups) < LEAST_RISES or (moves < 0).sum() > 0.05 * len(ups):
        return False
    sizes = np.round(ups / np.median(ups), 2)
    # One that shows only whole units has few sizes of rise, but keeps changing its pace.
    pace = sizes[1:] / np.maximum(np.diff(times[order[1:]][moves > 0]), 1)
    changes_pace = np.count_nonzero(np.diff(pace)) > max(0.05 * len(pace), 5)
    return bool(len(np.unique(sizes)) > 4 or (changes_pace and moves.min() >= 0))


def check_no_counter(column: str, values: Floats, times: NDArray[np.int64] | Floats) -> None:
    """Refuse a load that is a cumulative register."""
    if only_rises(values, times):
        raise InputError(
            f"column {quoted(column)} only rises, as a meter's cumulative counter does, and a load is what "
            "is used in each interval; give --cumulative to take the differences between its readings, "
            "or name another column with --column load=NAME"
        )


def last_readings(times: NDArray[np.int64] | Floats, values: Floats) -> NDArray[np.intp]:
    """Return the rows that hold a value, in order of time, with only the last for a repeated time."""
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[np.argsort(times[rows], kind="stable")]
    return rows[np.diff(times[rows], append=np.inf) > 0]


def rises(column: str, readings: Floats) -> Floats:
    """Return the rise between successive readings. It is unknown, so blank, where the register was reset."""
    moves = np.diff(readings)
    falls = moves < 0
    if not len(moves) or falls.sum() > max(MOST_FALLS * len(moves), 1):
        raise InputError(
            f"column {quoted(column)} does not keep rising, so it is no cumulative register; "
            "drop --cumulative, or name the register with --column load=NAME"
        )
    ups = moves[moves > 0]
    highest = JUMP * np.quantile(ups, 0.95, method="lower") if len(ups) else np.inf
    # After a false low reading, the rise back to the old count is no use of energy either.
    returns = np.append(False, falls[:-1] & (readings[2:] >= readings[:-2]))
    return np.where(falls | returns | (moves > highest), np.nan, moves)


def differences(
    column: str, starts: NDArray[np.int64], lengths: NDArray[np.int64], readings: Floats
) -> Floats:
    """Return each interval's energy from the readings at the intervals' ends. After a gap it is blank."""
    rows = last_readings(starts, readings)
    follows = starts[rows[1:]] == (starts + lengths)[rows[:-1]]
    used = np.full(len(readings), np.nan)
    used[rows[1:]] = np.where(follows, rises(column, readings[rows]), np.nan)
    return used
