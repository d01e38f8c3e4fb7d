"""Reshape a table so that it has one row for each time, with the date in it."""

import re

import numpy as np
import pandas as pd

from dayahead.sources.files.table.cells import STARTS_WITH_DATE, UNNAMED, FileTable
from dayahead.sources.files.table.names import key, quoted, vocabulary, words

ASIDE_WORDS = vocabulary(
    "created updated modified issued issue published publish exported generated cutoff run revision revised "
    "lastchanged"
)
_HOUR_HEADER = re.compile(
    r"(?:he|hour ending|hour|hr|h)?[ _]?(\d{1,2}(?::\d\d(?::00)?)?(?: ?- ?[\d:]+)?[*xab]?)(?: ?h|시|時)?"
)


def _hour_columns(table: FileTable) -> dict[str, str]:
    """Return the columns named after hours, each with its hour, if there is a day's worth."""
    hours = {name: match[1] for name in table.names if (match := _HOUR_HEADER.fullmatch(key(name)))}
    return {} if len(hours) < 24 or any(UNNAMED.fullmatch(name) for name in hours) else hours


def nameable_columns(table: FileTable) -> list[str]:
    """List the columns that an option may name, with those that unfolding will make."""
    return table.names + ["hour", "value"] * bool(_hour_columns(table))


def unfold_days(table: FileTable) -> None:
    """Turn a table with one row a day and a column for each hour into one with a row for each."""
    if not (hours := _hour_columns(table)):
        return
    rows = np.repeat(np.arange(len(table.cells)), len(hours))
    cells = table.cells.drop(columns=list(hours)).iloc[rows]
    cells = cells.assign(
        hour=np.tile(list(hours.values()), len(table.cells)),
        value=table.cells[list(hours)].to_numpy().ravel(),
    )
    # The 25th hour is empty on all days but one.
    extra = ~cells["hour"].str.fullmatch(r"([01]?\d|2[0-4])([-: ].*)?") if len(hours) == 25 else False
    cells = cells[~(extra & (cells["value"].isna() | (cells["value"] == "")))]
    table.cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    table.how.append("one row a day, unfolded")


def take_date_from_title(table: FileTable) -> bool:
    """Add the title's date as a column, if the title has just one, and tell whether it had."""
    lines = [line for line in table.title.splitlines() if not words(line) & ASIDE_WORDS]
    dates = {found[0] for line in lines for found in STARTS_WITH_DATE.finditer(line)}
    if len(dates) != 1:
        return False
    (day,) = dates
    table.cells = table.cells.assign(**{"title date": pd.Series(day, table.cells.index, dtype="str")})
    table.how.append(f"the date {quoted(day)} taken from the title")
    return True
