"""A table with named columns, and finding one in a grid that has titles, units and empty rows around it."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.sources.files.dates import STARTS_WITH_DATE
from dayahead.sources.files.names import key, quoted

HEAD_ROWS = 200  # how far down the data may begin
UNNAMED = re.compile(r"column \d+")
_NUMBER = re.compile(r"[-+−(]?[$€£]? ?[.,]?\d")
_UNIT = re.compile(r"[-–]?|[\[(].*[\])]|[kmg]wh?|.*/ ?[km]wh|[$€£%]|eur|usd|(°|deg) ?[cf]|m/s|hh:mm|utc")


class NoTable(InputError):
    """Nothing here looks like rows of times and values."""


@dataclass
class Table:
    cells: pd.DataFrame  # text or typed columns; the index is the row's number as its owner sees it
    title: str = ""  # the text above the header
    units: dict[str, str] = field(default_factory=dict)  # from a row of units below the header
    separator: str | None = None
    how: list[str] = field(default_factory=list)  # the parts of the note on how it was read

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)


def as_text(column: pd.Series) -> pd.Series:
    """Cells as trimmed text, with whole numbers written without a point and blanks as ''."""
    if pd.api.types.is_float_dtype(column):
        return column.astype("str").fillna("").str.removesuffix(".0")
    return column.astype("str").fillna("").str.strip()


def sample(column: pd.Series, size: int = 60) -> list[str]:
    """Filled cells from all along a column."""
    filled = column[column != ""] if isinstance(column.dtype, pd.StringDtype) else column
    filled = filled.dropna()
    spots = np.unique(np.linspace(0, len(filled) - 1, min(size, len(filled))).astype(int))
    return [cell for cell in as_text(filled.iloc[spots]).tolist() if cell]


def unique_names(header: list[str]) -> list[str]:
    names: list[str] = []
    taken: set[str] = set()
    for position, cell in enumerate(header, 1):
        name = " ".join(cell.split()) or f"column {position}"
        while key(name) in taken:
            name = f"{name} ({position})"
        names.append(name)
        taken.add(key(name))
    return names


def find_table(grid: pd.DataFrame, how: list[str], separator: str | None = None) -> Table:
    """The table in a grid of trimmed text whose index numbers the rows."""
    filled = (grid != "").to_numpy()
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    head = grid.head(HEAD_ROWS).to_numpy().tolist()
    first = _first_data_row(head)
    above = [row for row in head[:first] if any(row)]
    units = above.pop() if len(above) > 1 and _holds_units(above[-1]) and any(above[-2][1:]) else None
    header = above.pop() if above and any(above[-1][1:]) and not _is_remark(above[-1]) else None
    cells = grid.iloc[first:].set_axis(unique_names(header or [""] * grid.shape[1]), axis=1)
    if header:
        again = np.logical_and.reduce(
            [(cells.iloc[:, i] == cell).to_numpy() for i, cell in enumerate(header) if cell]
        )
        cells = cells[~again]  # exports pasted one below the other
        if separator == ",":
            _refuse_split_numbers(cells, header)
    empty = [name for name in cells if UNNAMED.fullmatch(name) and not (cells[name] != "").any()]
    return Table(
        cells.drop(columns=empty),
        title="\n".join(",".join(row).strip(",") for row in above),
        units={name: unit.strip("[]()-–") for name, unit in zip(cells, units or [], strict=False)},
        separator=separator,
        how=[*how, *([] if header else ["no header"])],
    )


def _first_data_row(head: list[list[str]]) -> int:
    dates = [{i for i, cell in enumerate(row) if STARTS_WITH_DATE.match(cell)} for row in head]
    numbers = [{i for i, cell in enumerate(row) if _NUMBER.match(cell)} for row in head]
    # A title may hold a date too, as in "Exported,2024-01-31,12:00", but seldom in the data's own column.
    counts = Counter(column for here in dates for column in here)
    usual = {column for column, count in counts.items() if 2 * count > max(counts.values())}
    for row, here in enumerate(dates):
        if here & usual and numbers[row] - here:
            while row and dates[row - 1] & here & usual:
                row -= 1
            return row
    for row, here in enumerate(numbers):  # times as serial numbers, or as year, month, day and hour
        if len(here) > 1 and (row + 1 == len(head) or len(here & numbers[row + 1]) > 1):
            return row
    if sum(map(bool, dates)) > 2:
        row = next(row for row, here in enumerate(dates) if here)
        if len(head[row]) > 1:  # times whose values begin further down
            return row
    begins = f" (it begins {quoted(', '.join(filter(None, head[0])))})" if head else ""
    raise NoTable(
        f"has no rows with a time and a value{begins}; "
        "it needs a column of times such as 2024-01-31 13:00 and a column of numbers"
    )


def _holds_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(key(cell)) for cell in row[1:])


def _is_remark(row: list[str]) -> bool:
    return row[0].startswith("#") and ":" in row[0]


def _refuse_split_numbers(cells: pd.DataFrame, header: list[str]) -> None:
    """An unquoted 1,234 or 12,5 between commas spills into a column that has no name."""
    last = max(i for i, cell in enumerate(header) if cell)
    if last + 1 == len(header):
        return
    spilled = cells.iloc[:, last + 1].str.fullmatch(r"-?[\d.]+")
    if spilled.any():
        raise InputError(
            f"row {spilled.idxmax()} has more cells than the header has names, as when a number holds an "
            "unquoted comma; save it with semicolons or quotes, or name every column"
        )
