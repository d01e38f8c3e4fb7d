"""Reshape a table so that it has one row for each time, with the date in it."""

import re

import numpy as np
import pandas as pd

from dayahead.sources.files.table.cells import STARTS_WITH_DATE, UNNAMED, FileTable, NoTable, as_text, decoded
from dayahead.sources.files.table.names import key, quoted, vocabulary, words

ASIDE_WORDS = vocabulary(
    "created updated modified issued issue published publish exported generated cutoff run revision revised "
    "lastchanged"
)
DAY_NAME = re.compile(
    rf"({STARTS_WITH_DATE.pattern.removeprefix('(?i)')})(?:[T ]00:00(?::00)?)?", re.IGNORECASE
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


def unfold_days(table: FileTable) -> bool:
    """Give each hour a row if the table has a column for each, and tell whether it had."""
    if not (hours := _hour_columns(table)):
        return False
    # The 25th hour is empty on all days but one.
    extra = [name for name, hour in hours.items() if not re.fullmatch(r"([01]?\d|2[0-4])([-: ].*)?", hour)]
    _stack(table, hours, "hour", extra if len(hours) == 25 else [], by_row=True)
    table.how.append("one row a day, unfolded")
    return True


def stack_time_columns(table: FileTable) -> None:
    """Turn a table with a column for each time into one with a row for each."""
    times = {name: name for name in table.names if STARTS_WITH_DATE.match(name)}
    # The cell in the corner may name the header's times, and not the labels below it.
    table.cells = table.cells.rename(
        columns={n: "series" for n in table.names if key(n) in ("time", "value")}
    )
    _stack(table, times, "time", [], by_row=True)
    table.how.append("one column for each time, unfolded")


def stack_day_columns(table: FileTable) -> None:
    """Turn a table with a column for each day into one with a row for each time."""
    days = {name: match[1] for name in table.names if (match := DAY_NAME.fullmatch(name))}
    totals = [
        name for name in table.names[1:] if words(name) & {"total", "sum", "average", "mean", "min", "max"}
    ]
    table.cells = table.cells.drop(columns=totals)
    table.cells = table.cells[table.cells.iloc[:, 0].str.contains(r"\d|^$")]  # without a row of totals
    _stack(table, days, "date", list(days), by_row=False)
    if table.cells.empty:
        raise NoTable("has a column for each day, but no values; check the export")
    table.how.append("one column a day, unfolded")


def _stack(table: FileTable, labels: dict[str, str], name: str, optional: list[str], *, by_row: bool) -> None:
    """Stack the `labels` columns into `value`, labelled in `name`. Blanks of `optional` ones get no row."""
    count, columns = len(table.cells), [decoded(table.cells[column]) for column in labels]
    if len({column.dtype for column in columns}) > 1:
        columns = list(map(as_text, columns))
    values = pd.concat(columns, ignore_index=True)
    kept = ~(np.repeat(np.isin(list(labels), optional), count) & (values.isna() | (values == "")).to_numpy())
    order = np.arange(len(values)).reshape(-1, count).T.ravel() if by_row else np.arange(len(values))
    order = order[kept[order]]
    cells = table.cells.drop(columns=list(labels)).iloc[order % count]
    stacked = {
        name: pd.array(list(labels.values()), dtype="str").take(order // count),
        "value": values.array.take(order),
    }
    table.cells = cells.assign(**stacked).set_axis(pd.RangeIndex(1, len(cells) + 1))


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
