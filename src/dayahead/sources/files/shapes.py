"""Brings a table to one row for each time, with the date in it."""

import re

import numpy as np
import pandas as pd

from dayahead.sources.files.dates import STARTS_WITH_DATE
from dayahead.sources.files.names import key, quoted, vocabulary, words
from dayahead.sources.files.table import UNNAMED, Table

ASIDE_WORDS = vocabulary(
    "created updated modified issued issue published publish exported generated cutoff run revision revised "
    "lastchanged"
)
_HOUR_HEADER = re.compile(
    r"(?:he|hour ending|hour|hr|h)?[ _]?(\d{1,2}(?::\d\d(?::00)?)?(?: ?- ?[\d:]+)?[*xab]?)(?: ?h|시|時)?"
)


def _hour_columns(table: Table) -> dict[str, str]:
    """Each with its hour, if the table has a day's worth."""
    hours = {name: match[1] for name in table.names if (match := _HOUR_HEADER.fullmatch(key(name)))}
    return {} if len(hours) < 24 or any(UNNAMED.fullmatch(name) for name in hours) else hours


def nameable_columns(table: Table) -> list[str]:
    """Those that an option may name: the table's own, and those that unfolding will make."""
    return table.names + ["hour", "value"] * bool(_hour_columns(table))


def unfold_days(table: Table) -> None:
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


def take_date_from_title(table: Table) -> bool:
    """For a report of one day. False unless the title has just one date, that of its making aside."""
    lines = [line for line in table.title.splitlines() if not words(line) & ASIDE_WORDS]
    dates = {found[0] for line in lines for found in STARTS_WITH_DATE.finditer(line)}
    if len(dates) != 1:
        return False
    (day,) = dates
    table.cells = table.cells.assign(**{"title date": pd.Series(day, table.cells.index, dtype="str")})
    table.how.append(f"the date {quoted(day)} taken from the title")
    return True
