"""Find the length of each row's interval, mend stamps off the steps, and refuse implausible times."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import FileTable
from dayahead.sources.files.table.limits import MAX_YEARS
from dayahead.sources.files.table.names import counted
from dayahead.sources.files.time.stamps import WrittenTimes

STEPS = (1, 5, 10, 15, 30, 60)
# Each of these is read as several rows of a step that divides it.
DIVIDED_STEPS = {2: 1, 3: 1, 4: 1, 6: 1, 12: 1, 20: 10}
SPARSE_STEPS = (120, 180, 240, 360, 480, 720, 1440, 7 * 1440)  # for further columns only
# These four were set by judgement.
_STEADY = 720  # minutes of one spacing that make it the step, and not a run of gaps
MOST_STRAYS = 0.1  # of the times; more would be a step of their own
JITTER = 0.1  # of a step
_FAR = 300 * 1440


def within_issues(times: NDArray[np.int64], issue: NDArray[np.int64] | int) -> NDArray[np.int64]:
    """Return keys that are equal only for the same time in the same issue of a forecast."""
    return times + issue * 2**32


def interval_lengths(times: NDArray[np.int64], *, ends: bool) -> NDArray[np.int64]:
    """Return each row's length in minutes. The step may change, and a gap is not a longer step."""
    distinct, where = np.unique(times, return_inverse=True)
    if len(distinct) < 2:
        raise InputError("has only one time, so the length of its intervals cannot be told; give more rows")
    gaps = np.diff(distinct)
    sizes, counts = np.unique(gaps, return_counts=True)
    usual = int(sizes[counts.argmax()])
    if usual in DIVIDED_STEPS and len(gaps) >= 24 and not (sizes % usual).any():
        return np.full(len(times), usual)
    if usual not in STEPS:
        if not (sizes[0] in STEPS and len(gaps) < 24 and (gaps % sizes[0] == 0).all()):
            raise InputError(_wrong_step(usual))
        usual = int(sizes[0])
    if len(sizes) == 1:
        return np.full(len(times), usual)

    around = _steps_around(gaps, usual, ends=ends)
    steps = np.where(np.isin(gaps, STEPS), np.minimum(around, gaps), around)
    lengths = np.concatenate([steps[:1], steps] if ends else [steps, steps[-1:]])
    # Beside a gap, a row at a quarter past cannot be an hour long.
    beside = np.concatenate([lengths[1:], lengths[-1:]] if ends else [lengths[:1], lengths[:-1]])
    for finer in (beside, np.full(len(lengths), steps.min())):
        lengths = np.where((distinct % lengths != 0) & (distinct % finer == 0), finer, lengths)
    return lengths[where]


def _steps_around(gaps: NDArray[np.int64], usual: int, *, ends: bool) -> NDArray[np.int64]:
    if not np.isin(gaps[gaps != usual], STEPS).any():
        return np.full(len(gaps), usual)
    run = np.cumsum(np.diff(gaps, prepend=0) != 0)
    steady = pd.Series(gaps).where(np.isin(gaps, STEPS) & (np.bincount(run)[run] * gaps >= _STEADY))
    return (steady.bfill().ffill() if ends else steady.ffill().bfill()).fillna(usual).to_numpy(np.int64)


def _usual_gap(gaps: NDArray[np.int64]) -> int:
    sizes, counts = np.unique(gaps, return_counts=True)
    return int(sizes[counts.argmax()]) if len(gaps) else 0


def steady_steps(distinct: NDArray[np.int64]) -> NDArray[np.int64] | None:
    """Return the finer of the lasting steps on either side of each sorted time, or None if none is usual."""
    gaps = np.diff(distinct)
    if (usual := _usual_gap(gaps)) not in STEPS:
        return None
    around = np.minimum(*(_steps_around(gaps, usual, ends=ends) for ends in (False, True)))
    return np.minimum(np.append(around, around[-1]), np.append(around[0], around))


def sparse_lengths(times: NDArray[np.int64]) -> NDArray[np.int64] | None:
    """Return each row's length in minutes if the step is over an hour, and otherwise None."""
    distinct, where = np.unique(times, return_inverse=True)
    gaps = np.diff(distinct)
    if (usual := _usual_gap(gaps)) not in SPARSE_STEPS:
        return None
    return np.append(np.where(np.isin(gaps, STEPS), gaps, usual), usual)[where]


def _wrong_step(minutes: int) -> str:
    if minutes >= 1380:
        return (
            "has daily or coarser times; a load or a price must be hourly or finer, and a further column, "
            "under another name, weekly or finer. If the hour is in a column of its own, "
            "name that with --column time=NAME"
        )
    return f"has rows {minutes} minutes apart; the step must be regular and divide an hour, so resample it"


def check_grid(
    wall: NDArray[np.int64], instants: NDArray[np.int64], lengths: NDArray[np.int64], rows: pd.Index
) -> None:
    """Refuse hourly rows that are not on the hour, and so on, either in UTC or on the clock."""
    lengths = np.full_like(lengths, DIVIDED_STEPS[lengths[0]]) if lengths[0] in DIVIDED_STEPS else lengths
    off = min((wall % lengths != 0), (instants % lengths != 0), key=np.count_nonzero)
    if off.any():
        at = off.argmax()
        raise InputError(
            f"row {rows[at]}: {_shown(wall[at])} is not on the {lengths[at]}-minute steps counted from the "
            "full hour; correct it, or resample the file"
        )


def check_span(times: NDArray[np.int64], rows: pd.Index) -> None:
    """Catch a mistyped year before anything is laid out along it."""
    ordered = np.sort(times)
    for part in np.split(ordered, np.flatnonzero(np.diff(ordered) > _FAR) + 1):
        if part[-1] - part[0] <= 1440 and 10 * len(part) <= len(times):
            raise InputError(
                f"row {rows[np.argmax(times == part[0])]}: {_shown(part[0])} lies a year or so, or more, "
                "from the other times; correct its year, or remove it"
            )
    check_years(int(ordered[0]), int(ordered[-1]))


def check_years(first: int, last: int) -> None:
    if last - first > MAX_YEARS * 366 * 1440:
        raise InputError(
            f"runs from {_shown(first)} to {_shown(last)}, and the limit is {MAX_YEARS} years; "
            "look for a mistyped year"
        )


def _shown(minutes: int) -> str:
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")


def snap_to_steps(table: FileTable, labels: WrittenTimes, *, has_targets: bool) -> NDArray[np.bool_]:
    """Move stamps onto the steps, and give the rows to keep. What fits no rule is left to be refused."""
    times, where = np.unique(labels.wall, return_inverse=True)
    steps = steady_steps(times)
    kept = np.ones(len(labels.wall), dtype=bool)
    if steps is None or not (past := times % steps).any():
        return kept
    usual = np.bincount(past).argmax()
    if usual % 15 and not has_targets:
        # A station that reports at 53 minutes past: each reading belongs to the hour in which it was made.
        extra = (past != usual) & np.isin(times - past + usual, times)
        moved = -past * ~extra
    else:
        moved, extra = _jitter_and_extras(times, steps, past)
        if extra.mean() > MOST_STRAYS:
            return kept
    labels.wall, kept = labels.wall + moved[where], ~extra[where]
    if moved.any():
        table.how.append(f"{counted(int(np.count_nonzero(moved[where])), 'time')} moved onto the steps")
    if extra.any():
        count, row = counted(int((~kept).sum()), "stray row"), table.cells.index[kept.argmin()]
        table.how.append(f"{count} between the steps passed over (first in row {row})")
    return kept


def _jitter_and_extras(
    times: NDArray[np.int64], steps: NDArray[np.int64], past: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    to_nearest = np.where(2 * past <= steps, -past, steps - past)
    close = np.abs(to_nearest) <= np.maximum(JITTER * steps, 1)
    # Times such as 08:15 in an hourly file begin a finer step, unless they stand alone.
    off = np.flatnonzero(past)
    apart = np.diff(times[off], prepend=0, append=2 * times[-1])
    stray = (past > 0) & (times % STEPS[1] > 0)
    stray[off] |= np.minimum(apart[:-1], apart[1:]) > 2 * steps[off]
    jitter = stray & close & ~np.isin(times + to_nearest, times)
    beside_a_step = np.isin(times - past, times) | np.isin(times - past + steps, times)
    return to_nearest * jitter, stray & ~jitter & beside_a_step
