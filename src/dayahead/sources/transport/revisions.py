"""What a file that was fetched again did to the values of its earlier copy."""

from datetime import UTC
from typing import NamedTuple

import numpy as np

from dayahead.core.clock import day_of
from dayahead.sources.transport.rows import Rows, end_of, midnight

NOTABLE_SHARE = 0.01  # of the file's mean value; operators correct recent days by less all the time


class Revision(NamedTuple):
    drops_intervals: bool
    only_provisional: bool  # values changed, but only on a day that the earlier copy had not finished
    notable: int  # values of finished days that changed by much


def compare(old: Rows, new: Rows, clock: str) -> Revision:
    old, new = (rows.where(np.isfinite(rows.value)) for rows in (old, new))
    if not len(old.start):
        return Revision(False, False, 0)
    start, in_old, in_new = np.intersect1d(old.start, new.start, return_indices=True)
    change = np.abs(new.value[in_new] - old.value[in_old])
    settled = change[start < _end_of_whole_days(old, clock)]
    return Revision(
        drops_intervals=not np.isin(old.start, start).all(),
        only_provisional=bool(change.any() and not settled.any()),
        notable=int((settled > NOTABLE_SHARE * np.abs(old.value).mean()).sum()),
    )


def _end_of_whole_days(rows: Rows, clock: str) -> np.datetime64:
    newest = rows.start.max()
    last_day = day_of(newest.astype("datetime64[s]").item().replace(tzinfo=UTC), clock)
    end = end_of(last_day, clock)
    return end if newest + np.timedelta64(rows.minutes, "m") >= end else midnight(last_day, clock)
