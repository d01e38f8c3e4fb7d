"""Read the column that says when each row, a forecast, was made."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import FileTable, as_text
from dayahead.sources.files.table.names import quoted, squeezed
from dayahead.sources.files.time.clock_changes import latest_instants
from dayahead.sources.files.time.columns import TimeColumns
from dayahead.sources.files.time.dates import DateHints, split_stamps
from dayahead.sources.files.time.stamps import DAY, WrittenTimes, read_times, stamp_cells
from dayahead.sources.files.time.zones import in_utc


@dataclass
class IssueTimes:
    column: str
    labels: WrittenTimes  # one for each distinct issue
    seconds: NDArray[np.float64]  # to add to each label: a forecast of 10:00:20 has missed 10:00
    of_row: NDArray[np.int64]  # which issue each row belongs to
    whole_days: bool  # no time of day is given, so each counts from the end of its day

    def instants(self, zone: str) -> pd.DatetimeIndex:
        """Return each row's issue time. `zone` is for those that state none."""
        minutes = latest_instants(self.labels, self.labels.zone or zone)
        return (in_utc(minutes) + pd.to_timedelta(self.seconds, unit="s"))[self.of_row]

    @property
    def remark(self) -> str:
        bare = np.isnan(self.labels.offset).any() and not self.labels.zone
        return (
            f"forecasts with issue times from {quoted(self.column)}"
            + ", taken to be on that clock" * bool(bare)
            + ", each known from the end of its day" * self.whole_days
        )


def issue_column(table: FileTable) -> str | None:
    return next((name for name in table.names if re.fullmatch("issued(at)?(utc|gmt)?", squeezed(name))), None)


def read_issue_times(table: FileTable, column: str, hints: DateHints) -> IssueTimes:
    cells = table.cells[column]
    of_row, _ = cells.factorize(use_na_sentinel=False)
    distinct = FileTable(table.cells.loc[~cells.duplicated(), [column]], units=table.units)
    stamps = stamp_cells(distinct, TimeColumns([column]), hints.given)
    typed = pd.api.types.is_datetime64_any_dtype(stamps)
    unread = stamps.isna() if typed else split_stamps(stamps)[0] == ""
    if unread.any():
        row = unread.idxmax()
        text = as_text(distinct.cells[column])[row]
        raise InputError(
            f"row {row}: the issue time in {quoted(column)} is {quoted(text) if text else 'blank'}; "
            "write when that forecast was made, like 2024-01-31 09:00, or remove the row"
        )
    try:
        labels = read_times(distinct, TimeColumns([column]), hints)
    except InputError as error:
        raise type(error)(f"in the issue times of {quoted(column)}, {error}") from None
    whole_days = not typed and bool((split_stamps(stamps)[1] == "").all())
    labels.wall = labels.wall + DAY * whole_days
    seconds = np.zeros(len(labels.wall)) if labels.seconds is None else labels.seconds
    return IssueTimes(column, labels, seconds, of_row.astype(np.int64), whole_days)
