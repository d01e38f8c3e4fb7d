"""Stamps that lie off their file's steps: a logger's jitter, an extra reading, weather reported at 10 to."""

import numpy as np
from numpy.typing import NDArray

from dayahead.sources.files.names import counted
from dayahead.sources.files.stamps import Labels
from dayahead.sources.files.steps import STEPS, steady_steps
from dayahead.sources.files.table import Table

MOST_STRAYS = 0.1  # of the times; more would be a step of their own
JITTER = 0.1  # of a step


def mend_strays(table: Table, labels: Labels, *, has_targets: bool) -> NDArray[np.bool_]:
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
