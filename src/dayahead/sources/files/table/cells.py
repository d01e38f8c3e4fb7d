"""A file's table of named columns, and helpers that look at its cells."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.names import key, vocabulary, words

_MONTHS = ("jan|ene", "feb|fév|fev", "mar|mär|mrz", "apr|abr|avr", "may|mai|maj|mei", "jun|juin")
MONTH_NAMES = (*_MONTHS, "jul|juil", "aug|ago|aoû", "sep|set", "oct|okt|out", "nov", "dec|dez|dic|déc")
_MONTH = f"(?:{'|'.join(MONTH_NAMES)})[a-zéû]*"
_FORMS = (
    r"\d{4}[-/.年]\d{1,2}[-/.月]\d{1,2}日?",
    r"\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d\d)",
    rf"\d{{1,2}}[-/. ]*(?:de )?{_MONTH}[-/., ]*(?:de )?(?:\d{{4}}|\d\d)",
    rf"{_MONTH}[-/. ]+\d{{1,2}}[-/, ]+\d{{4}}",
)
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +)?"
# 20240131 alone may be a load in kW, so it counts as a date only with a time or under a telling name.
STARTS_WITH_DATE = re.compile(rf"(?i){_WEEKDAY}(?:{'|'.join(_FORMS)})(?![\d.,]\d{{2}}\d)|{_COMPACT}[T :_]\d")
DATE_AND_REST = rf"(?is)^{_WEEKDAY}(?P<date>{'|'.join(_FORMS)}|{_COMPACT})(?P<rest>.*)$"
UNNAMED = re.compile(r"column \d+")
UNIT_WORDS = vocabulary("unit units uom unitofmeasure eenheid einheit unidad unidade unite enhet enhed")
_UNIT_CELL = re.compile(r"(?i)[kmg]wh?|wh|.*[(\[][kmg]?wh?[)\]]")  # kWh, or Active Import (kWh)


class NoTable(InputError):
    """Nothing here looks like rows of times and values."""


@dataclass
class FileTable:
    cells: pd.DataFrame  # text or typed columns; the index is the row's number as its owner sees it
    title: str = ""  # the text above the header
    units: dict[str, str] = field(default_factory=dict)  # from a row of units below the header
    separator: str | None = None
    how: list[str] = field(default_factory=list)  # the parts of the note on how it was read
    garbled: bool = False  # the names look like text read in the wrong encoding
    damaged: dict[str, str] = field(default_factory=dict)  # meters of a portfolio that have no rows, and why

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def labels(self) -> str:
        """Return the words that stand in every row, such as an area's or a variable's name."""
        texts = [
            sample(column, 20) for _, column in self.cells.items() if isinstance(column.dtype, pd.StringDtype)
        ]
        return " ".join(cells[0] for cells in texts if len(set(cells)) == 1 and cells[0][0].isalpha())

    def unit_of(self, name: str) -> str:
        """Return the text that may hold a column's unit: a row or column of units, or its first cell."""
        holders = [
            other
            for other, cell in self.cells.iloc[0].items()
            if isinstance(cell, str) and (words(other) & UNIT_WORDS or _UNIT_CELL.fullmatch(cell))
        ]
        if f"{name}_unit" in holders:  # as `clean` writes them
            holders = [f"{name}_unit"]
        cells = [cell for other in (*holders, name) for cell in sample(self.cells[other].head(100), 1)]
        return " ".join(
            [self.units.get(name, ""), *(cell.lstrip("-+0123456789., ") for cell in cells)]
        ).strip()


def as_text(column: pd.Series) -> pd.Series:
    """Return cells as trimmed text, with whole numbers written without a point and blanks as ''."""
    if pd.api.types.is_float_dtype(column):
        return column.astype("str").fillna("").str.removesuffix(".0")
    return column.astype("str").fillna("").str.strip()


def sample(column: pd.Series, size: int = 60) -> list[str]:
    """Return filled cells from evenly spaced places along a column."""
    cells, is_text = column.array, isinstance(column.dtype, pd.StringDtype)
    filled = np.flatnonzero(~cells.isna() & (cells != "") if is_text else ~cells.isna())
    spots = filled[np.unique(np.linspace(0, len(filled) - 1, min(size, len(filled))).astype(int))]
    if is_text:
        texts = [cell.strip() for cell in pa.array(cells).take(spots).to_pylist()]
    elif column.dtype == np.float64:
        texts = [str(cell).removesuffix(".0") for cell in column.to_numpy()[spots].tolist()]
    else:
        texts = as_text(column.iloc[spots]).tolist()
    return [cell for cell in texts if cell]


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


def count_repeats(times: NDArray[np.int64]) -> int:
    """Count the times that repeat an earlier one. Sorting is many times quicker here than `np.unique`."""
    return int(np.count_nonzero(np.diff(np.sort(times, kind="stable")) == 0))


def distinct_texts(column: pd.Series) -> tuple[NDArray[np.intp], list[str]]:
    """Return a column's distinct cells as text, and each row's place among them."""
    codes, values = column.factorize(use_na_sentinel=False)
    return codes, as_text(pd.Series(values)).tolist()


def decoded(column: pd.Series) -> pd.Series:
    """Return the plain cells of a column that a large table keeps as categories."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    cells = pd.api.extensions.take(column.cat.categories.array, column.cat.codes.to_numpy(), allow_fill=True)
    return pd.Series(cells, column.index, dtype=column.cat.categories.dtype, name=column.name)
