"""Find a table in a grid of cells: its title, header and units, and where a second table begins."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import STARTS_WITH_DATE, UNNAMED, FileTable, NoTable, unique_names
from dayahead.sources.files.table.limits import HEAD_ROWS
from dayahead.sources.files.table.names import key, quoted, words
from dayahead.sources.files.values.vocabulary import is_forecast

Row = list[str]

_FEW_ROWS = 24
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
        forecasts_follow = any(is_forecast(row[0]) for row in keys if row not in heading)
        if same_header and not forecasts_follow:  # exports pasted one below the other
            repeats += [at for at, row in zip(block, keys, strict=True) if row in heading]
        elif block[0] > 0 and block[-1] + 1 < len(cells) and _heads_a_table(cells, block, rows, header):
            return cells.iloc[: block[0]].drop(index=cells.index[repeats]), cells.index[block[0]]
    return cells.drop(index=cells.index[repeats]) if repeats else cells, None


def _shows_times(rows: pd.DataFrame) -> bool:
    return any(re.search(r"\d:\d\d", cell) for cell in rows.to_numpy().ravel())


def _holds_only_days(rows: pd.DataFrame) -> bool:
    return not _shows_times(rows) and all(
        any(map(STARTS_WITH_DATE.fullmatch, row)) for row in rows.to_numpy()
    )


def _heads_a_table(cells: pd.DataFrame, block: np.ndarray, rows: list[Row], header: Row) -> bool:
    """Tell whether these rows of words are another table's header, and not a remark among the data."""
    below = cells.iloc[block[-1] + 1].tolist()
    if _shows_times(cells.iloc[: block[0]].tail(2)) and _holds_only_days(cells.iloc[block[-1] + 1 :].head(2)):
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


def find_table(grid: pd.DataFrame, how: list[str], separator: str | None = None) -> FileTable:
    """Return the table in a grid of trimmed text whose index numbers the rows."""
    filled = (grid != "").to_numpy()
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    head = grid.head(HEAD_ROWS).to_numpy().tolist()
    first = first_data_row(head)
    if first is None:
        begins = f" (it begins {quoted(', '.join(filter(None, head[0])))})" if head else ""
        raise NoTable(
            f"has no rows with a time and a value{begins}; "
            "it needs a column of times such as 2024-01-31 13:00 and a column of numbers"
        )
    title, header, units = split_head(head[:first])
    cells = grid.iloc[first:].set_axis(unique_names(header or [""] * grid.shape[1]), axis=1)
    cells, second = own_rows(cells, header or [], head[:first])
    heading = "\n".join(",".join(row).strip(",") for row in title)
    if second is not None and second <= HEAD_ROWS and _is_preamble(cells, grid.loc[second:]):
        table = find_table(
            grid.loc[second:], [*how, f"a short table above row {second} passed over"], separator
        )
        return replace(table, title=f"{heading}\n{table.title}".strip())
    how = [*how, *([] if header else ["no header"])]
    if second is not None:
        how.append(f"a second table, from row {second}, passed over")
    if header and separator == ",":
        _refuse_split_numbers(cells, header)
    empty = [name for name in cells if UNNAMED.fullmatch(name) and not (cells[name] != "").any()]
    return FileTable(
        cells.drop(columns=empty),
        title=heading,
        units=dict(zip(cells, units, strict=False)),
        separator=separator,
        how=how,
    )


def _is_preamble(first: pd.DataFrame, rest: pd.DataFrame) -> bool:
    """Tell whether the first table is only a few rows above the data, such as a summary."""
    return len(first) < _FEW_ROWS <= len(rest) and 10 * len(first) < len(rest)


def _refuse_split_numbers(cells: pd.DataFrame, header: list[str]) -> None:
    """Refuse an unquoted 1,234 or 12,5 between commas, which spills into a column without a name."""
    last = max(i for i, cell in enumerate(header) if cell)
    if last + 1 == len(header):
        return
    spilled = cells.iloc[:, last + 1].str.fullmatch(r"-?[\d.]+")
    if spilled.any():
        raise InputError(
            f"row {spilled.idxmax()} has more cells than the header has names, as when a number holds an "
            "unquoted comma; save it with semicolons or quotes, or name every column"
        )
