"""Find where a table begins and ends in a grid of cells: its title, header and units."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from dayahead.sources.files.table.cells import STARTS_WITH_DATE
from dayahead.sources.files.table.names import key, words
from dayahead.sources.files.table.shapes import DAY_NAME
from dayahead.sources.files.table.subjects import is_forecast

Row = list[str]

_NUMBER = r"[-+−(]?[$€£]? ?[.,]?\d"
_UNIT = (
    r"[-–]?|[\[(].*[\])]|[kmg]?(wh?|varh?|vah?)(/h)?|.*/ ?[km]wh|[$€£%]|eur|usd|(°|deg) ?[cf]|m/s|km/h"
    r"|w/m\^?2|hpa|mm|hh:mm|utc"
)
_TYPE = r"string|text|number|numeric|(float|int)(eger|\d\d)?|double|decimal|avg|smp"
_TIME_TYPE = r"date|time|datetime|timestamp|he|ts|rn"


def first_data_row(head: list[Row]) -> int | None:
    dates = [{i for i, cell in enumerate(row) if STARTS_WITH_DATE.match(cell)} for row in head]
    numbers = [{i for i, cell in enumerate(row) if re.match(_NUMBER, cell)} for row in head]
    # A title may hold a date too, as in "Exported,2024-01-31,12:00", but seldom in the data's own column.
    counts = Counter(column for here in dates for column in here)
    usual = {column for column, count in counts.items() if 2 * count > max(counts.values())}
    for row, here in enumerate(dates):
        if here & usual and numbers[row] - here and not (row == 0 and _opens_with_a_title(head)):
            while row and dates[row - 1] & here & usual:
                row -= 1
            return row
    for row, here in enumerate(numbers):  # times as serial numbers, or as year, month, day and hour
        runs_on = row + 1 == len(head) or len(here & numbers[row + 1]) > 1
        if len(here) > 1 and runs_on and not _names_hours(head[row]):
            return row
    if sum(map(bool, dates)) > 2:
        row = next(row for row, here in enumerate(dates) if here)
        if len(head[row]) > 1:  # times whose values begin further down
            return row
    return None


def _opens_with_a_title(head: list[Row]) -> bool:
    """Tell whether the second row is a header: no date, few numbers, and a name for each cell below."""
    if len(head) < 3 or any(map(STARTS_WITH_DATE.match, head[1])):
        return False
    all_named = all(name for name, cell in zip(head[1], head[2], strict=True) if cell)
    return all_named and 4 * sum(bool(re.match(_NUMBER, name)) for name in head[1]) < len(head[1])


def _names_hours(row: Row) -> bool:
    return ",".join(map(str, range(1, 24))) in ",".join(row)


def split_head(above: list[Row]) -> tuple[list[Row], Row | None, Row]:
    """Split the rows above the data into the title's rows, the header, and each column's unit."""
    rows, units = list(above), []
    while len(rows) > 1 and any(rows[-2][1:]):
        if _holds_types(rows[-1]):
            rows.pop()
        elif _holds_units(rows[-1], rows[-2]):
            units = rows.pop()
        else:
            break
    header = rows.pop() if rows and any(rows[-1][1:]) and not _is_remark(rows[-1]) else None
    if header and rows and _shares_the_names(rows[-1], header):
        header = _joined(rows.pop(), header)
    return rows, header, [re.sub(r"^[\[(](.*)[\])]$|^[-–]$", r"\1", unit) for unit in units]


def _shares_the_names(upper: Row, lower: Row) -> bool:
    """Tell whether two rows are both needed to tell the columns apart, or a forecast from a reading."""
    one_over_the_times = bool(upper[0]) != bool(lower[0])
    if not one_over_the_times or not any(upper[1:]) or any(re.match(_NUMBER, cell) for cell in upper + lower):
        return False
    names = list(filter(None, lower))
    return len(set(names)) < len(names) or any(map(is_forecast, upper[1:] + lower))


def _joined(upper: Row, lower: Row) -> Row:
    """Join two rows of names. A merged upper cell also stands over the empty ones to its right."""
    names, above = [upper[0] or lower[0]], ""
    for top, name in zip(upper[1:], lower[1:], strict=True):
        above = top or (above if name else "")
        names.append(f"{above} {name}".strip())
    return names


def _holds_types(row: Row) -> bool:
    cells = [key(cell) for cell in row[1:]]
    fitting = all(re.fullmatch(f"{_TYPE}|{_TIME_TYPE}|{_UNIT}", cell) for cell in cells)
    return fitting and any(re.fullmatch(_TYPE, cell) for cell in cells)


def _holds_units(row: Row, upper: Row) -> bool:
    if any(STARTS_WITH_DATE.match(cell) for cell in upper):
        return False
    if all(re.fullmatch(f"{_UNIT}|rn", key(cell)) for cell in row[1:]):
        return True
    # "Power (MW)" could be a name, but not below a full row of names and with no name over the times.
    nameless = re.fullmatch(r"|units?|[ymdhs\W]+", key(row[0]))
    units = sum(bool(re.fullmatch(f"(.* )?({_UNIT})", key(cell))) for cell in row[1:])
    return all(upper) and bool(nameless) and 2 * units >= len(row[1:])


def _is_remark(row: Row) -> bool:
    return row[0].startswith("#") and ":" in row[0]


def own_rows(cells: pd.DataFrame, header: Row, above: list[Row]) -> tuple[pd.DataFrame, int | None]:
    """Return the rows without repeated headers, up to any second table, and that table's first row."""
    wordy = np.arange(len(cells))
    for _, column in cells.items():
        wordy = wordy[~column.iloc[wordy].str.match(_NUMBER).to_numpy(dtype=bool)]
    if any(re.match(_NUMBER, name) for name in header):  # as where the hours are the names
        wordy = np.union1d(wordy, np.flatnonzero((cells == header).all(axis=1)))
    heading = [[key(cell) for cell in row] for row in above]
    repeats: list[int] = []
    for block in np.split(wordy, np.flatnonzero(np.diff(wordy) > 1) + 1) if len(wordy) else []:
        rows = cells.iloc[block].to_numpy().tolist()
        keys = [[key(cell) for cell in row] for row in rows]
        same_header = [key(cell) for cell in header] in keys
        inside = block[0] > 0 and block[-1] + 1 < len(cells)
        starts_over = inside and row_identity(cells.iloc[block[-1] + 1]) == row_identity(cells.iloc[0])
        if same_header and (not inside or (all(row in heading for row in keys) and not starts_over)):
            repeats += [at for at, row in zip(block, keys, strict=True) if row in heading]  # a new page
        elif inside and (same_header or _heads_a_table(cells, block, rows, header)):
            return cells.iloc[: block[0]].drop(index=cells.index[repeats]), cells.index[block[0]]
    return cells.drop(index=cells.index[repeats]) if repeats else cells, None


def row_identity(row: pd.Series) -> tuple[str, ...]:
    """Return a row's times and labels, without its values."""
    return tuple(
        cell
        for at, cell in enumerate(row)
        if cell and (at == 0 or not re.fullmatch(r"[-+]?[\d\s]*[.,]?\d*([eE][-+]\d+)?", cell))
    )


def row_of_days(head: list[Row]) -> int | None:
    """Find a header that has a date over each column, above rows that begin with a time of day."""
    for at, row in enumerate(head[:-12]):
        days = [column for column, cell in enumerate(row) if column and DAY_NAME.fullmatch(cell)]
        if len(days) > 1 and len({row[column] for column in days}) == len(days):
            below = head[at + 1 : at + 13]
            if not any(STARTS_WITH_DATE.match(cell) for under in below for cell in under) and all(
                re.search(r"\d", "".join(under[: days[0]])) for under in below[2:]
            ):
                return at
    return None


def shows_times(rows: pd.DataFrame) -> bool:
    return any(re.search(r"\d:\d\d", cell) for cell in rows.to_numpy().ravel())


def holds_only_days(rows: pd.DataFrame) -> bool:
    return not shows_times(rows) and all(any(map(STARTS_WITH_DATE.fullmatch, row)) for row in rows.to_numpy())


def _heads_a_table(cells: pd.DataFrame, block: np.ndarray, rows: list[Row], header: Row) -> bool:
    """Tell whether these rows of words are another table's header, and not a remark among the data."""
    below = cells.iloc[block[-1] + 1].tolist()
    if shows_times(cells.iloc[: block[0]].tail(2)) and holds_only_days(cells.iloc[block[-1] + 1 :].head(2)):
        return True
    set_apart = cells.index[block[0]] - cells.index[block[0] - 1] > 1 or len(block) > 1
    known = words(" ".join([*header, "date time"]))
    return any(
        sum(map(bool, row)) > 1
        and all(name for name, cell in zip(row[1:], below[1:], strict=True) if cell)
        and not any(STARTS_WITH_DATE.match(cell) for cell in row)
        and (set_apart or any(words(name) and words(name) <= known for name in row))
        for row in rows
    )
