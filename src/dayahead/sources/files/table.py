"""A table with named columns, and finding one in a grid that has titles, units and empty rows around it."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.sources.files.borders import first_data_row, own_rows, split_head
from dayahead.sources.files.names import key, quoted, vocabulary, words

HEAD_ROWS = 200  # how far down the data may begin
UNNAMED = re.compile(r"column \d+")
UNIT_WORDS = vocabulary("unit units uom unitofmeasure eenheid einheit unidad unidade unite enhet enhed")
_UNIT_CELL = re.compile(r"(?i)[kmg]wh?|wh|.*[(\[][kmg]?wh?[)\]]")  # kWh, or Active Import (kWh)
_FEW_ROWS = 24


class NoTable(InputError):
    """Nothing here looks like rows of times and values."""


@dataclass
class Table:
    cells: pd.DataFrame  # text or typed columns; the index is the row's number as its owner sees it
    title: str = ""  # the text above the header
    units: dict[str, str] = field(default_factory=dict)  # from a row of units below the header
    separator: str | None = None
    how: list[str] = field(default_factory=list)  # the parts of the note on how it was read
    garbled: bool = False  # the names look like text read in the wrong encoding

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def labels(self) -> str:
        """The words that stand in every row, such as an area's or a variable's name."""
        texts = [
            sample(column, 20) for _, column in self.cells.items() if isinstance(column.dtype, pd.StringDtype)
        ]
        return " ".join(cells[0] for cells in texts if len(set(cells)) == 1 and cells[0][0].isalpha())

    def unit_of(self, name: str) -> str:
        """Where a column's unit may stand, other than its name: a row or a column of units, or its cells."""
        holders = [
            other
            for other, cell in self.cells.iloc[0].items()
            if isinstance(cell, str) and (words(other) & UNIT_WORDS or _UNIT_CELL.fullmatch(cell))
        ]
        cells = [cell for other in (*holders, name) for cell in sample(self.cells[other].head(100), 1)]
        return " ".join(
            [self.units.get(name, ""), *(cell.lstrip("-+0123456789., ") for cell in cells)]
        ).strip()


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
    return Table(
        cells.drop(columns=empty),
        title=heading,
        units=dict(zip(cells, units, strict=False)),
        separator=separator,
        how=how,
    )


def _is_preamble(first: pd.DataFrame, rest: pd.DataFrame) -> bool:
    """A few dated rows above the data, such as a station's history or a summary."""
    return len(first) < _FEW_ROWS <= len(rest) and 10 * len(first) < len(rest)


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
