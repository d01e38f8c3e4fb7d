"""Read numbers as people write them: decimal commas, grouped digits, brackets, units and blanks."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import FileTable, sample
from dayahead.sources.files.table.names import quoted

_MISSING = (
    r"(?i)|[-–—.?*]+|n[/.]?[aed]\.?|-?nan|<na>|nat|null|none|nil|missing|\\n|[-+]?inf(inity)?"
    r"|unavailable|unknown|no data|#(n/a|nv|div/0!|value!|wert!|ref!|num!|name\?|null!)"
)
_UNITS = r"(?i)[$€£%]|(eur|usd|aud|cad|gbp|dkk|nok|sek)|/?[kmg]wh?|°[cf]"
_PLAIN = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 is about one, or about a thousand
_WRITTEN = {
    "point": r"[-+]?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)",
    "comma": r"[-+]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)",
}
_EXPONENT = r"[-+]?\d+([.,]\d*)?[eE][-+]?\d+"
_FLAGS = {"true": "1", "false": "0"}


def holds_numbers(column: pd.Series) -> bool:
    """Tell whether most filled cells are numbers."""
    if not isinstance(column.dtype, pd.StringDtype):
        return pd.api.types.is_numeric_dtype(column) and bool(column.notna().any())
    if (cells := sample(column)) and all(re.fullmatch(_PLAIN, cell.replace(",", ".")) for cell in cells):
        return True
    cells = sample(column[~column.str.fullmatch(_MISSING)])
    if not cells:
        return False
    return bool(
        _bare(pd.Series(cells, dtype="str")).str.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?").mean()
        >= 0.5
    )


def read_numbers(table: FileTable, name: str, decimal: str | None, *, strict: bool) -> NDArray[np.float64]:
    """Return a column's values. Other text is an error if `strict`, and otherwise a counted blank."""
    column = table.cells[name]
    if not isinstance(column.dtype, pd.StringDtype):
        if not pd.api.types.is_numeric_dtype(column):
            raise InputError(f"column {quoted(name)} holds times, not numbers; name another with --column")
        return _finite(column.to_numpy(dtype=np.float64))
    if (plain := _plain_floats(table, column, decimal)) is not None:
        return plain

    cells = _bare(column.mask(column.str.fullmatch(_MISSING), ""))
    if decimal and not strict and not cells.str.fullmatch(f"|{_WRITTEN[decimal]}").mean() > 0.5:
        decimal = _proved_mark(cells) or decimal  # the option is meant for another file
    mark = decimal or _decimal_mark(table, name, cells)
    exponent = cells.str.fullmatch(_EXPONENT)
    good = cells.str.fullmatch(_WRITTEN[mark])
    bad = ~(good | exponent | column.str.fullmatch(_MISSING))
    if bad.any():
        row = bad.idxmax()
        if strict:
            raise InputError(
                f"row {row}: {quoted(column[row])} in column {quoted(name)} is not a number with a decimal "
                f"{mark}; correct or empty the cell, or give --decimal point|comma"
            )
        table.how.append(f"text in {quoted(name)} read as blank ({bad.sum():,}, first in row {row})")
    remark = "decimal comma" if mark == "comma" else "commas between thousands"
    if remark not in table.how and (good & cells.str.contains("," if mark == "point" else "[.,]")).any():
        table.how.append(remark)
    ungrouped = cells.str.replace("," if mark == "point" else ".", "", regex=False)
    return _floats(ungrouped.where(good, cells.where(exponent)).str.replace(",", ".", regex=False))


def _plain_floats(table: FileTable, column: pd.Series, decimal: str | None) -> NDArray[np.float64] | None:
    """Convert a column in one step, if its decimal mark is known and its cells hold nothing else."""
    cells = pa.array(column)
    if decimal == "comma" and not pc.any(pc.match_substring(cells, ".")).as_py():
        if has_commas := pc.any(pc.match_substring(cells, ",")).as_py():
            cells = pc.replace_substring(cells, ",", ".")
    elif decimal == "point" or (decimal is None and table.separator == ","):
        has_commas = False
    else:
        return None
    try:
        values = pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    if has_commas and "decimal comma" not in table.how:
        table.how.append("decimal comma")
    return _finite(values.to_numpy(zero_copy_only=False))


def _bare(cells: pd.Series) -> pd.Series:
    """Remove units and spaces from cells, and move the sign to the front."""
    if not cells.str.contains(r"[^-0-9.,]|-$").any():
        return cells
    cells = cells.str.normalize("NFKC").str.lower().replace(_FLAGS).str.replace(_UNITS, "", regex=True)
    cells = cells.str.replace("[−–]", "-", regex=True).str.replace(r"[ '’](\d{3})", r"\1", regex=True)
    cells = cells.str.strip().str.replace("[^ -~]", "?", regex=True)  # digits of other scripts are not read
    cells = cells.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    return cells.str.replace(r"^([^-]+)-$", r"-\1", regex=True).str.replace(r"^- +", "-", regex=True)


def _proved_mark(cells: pd.Series) -> str | None:
    point, comma = (cells.str.fullmatch(_WRITTEN[mark]) for mark in ("point", "comma"))
    only_point, only_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if only_point == only_comma == 0:
        return None
    return "point" if only_point >= only_comma else "comma"


def _decimal_mark(table: FileTable, name: str, cells: pd.Series) -> str:
    if mark := _proved_mark(cells):
        return mark
    unclear = cells[cells.str.fullmatch(_EITHER)]
    if unclear.empty:
        return "point"
    if cells.str.fullmatch(r"[5-9]\d\d").any() and unclear.str.match(r"1[.,]").any():
        return "point" if "," in unclear.iloc[0] else "comma"  # 987 beside 1,012: the mark groups thousands
    others = [table.cells[other] for other in table.names if other != name]
    texts = [column for column in others if isinstance(column.dtype, pd.StringDtype)]
    # Cells such as 13.00 may be times of day, which say nothing of the numbers.
    values = [column for column in texts if not column.str.fullmatch(r"|[012]?\d\.[0-5][05]").all()]
    marks = {_proved_mark(_bare(column.head(5000))) for column in values} - {None}
    if len(marks) == 1:
        return str(marks.pop())
    if table.separator == ",":
        return "point"
    raise InputError(
        f"row {unclear.index[0]}: {quoted(unclear.iloc[0])} in column {quoted(name)} may hold a decimal mark "
        "or a thousands separator; give --decimal point or --decimal comma"
    )


def _floats(cells: pd.Series) -> NDArray[np.float64]:
    return _finite(pa.array(cells).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _finite(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isfinite(values), values, np.nan)


def holds_an_identifier(column: pd.Series) -> bool:
    """Tell whether a column of numbers is a long one that hardly changes, or too long to be a quantity."""
    cells = [cell.lstrip("'") for cell in sample(column, 20)]
    if not cells or not all(re.fullmatch(r"\d{6,}|\d[.,]\d+[eE]\+?[12]\d", cell) for cell in cells):
        return False
    if all(len(cell) > 12 for cell in cells):
        return True
    distinct = column[column != ""].nunique()
    # A meter may be exchanged. A capacity changes as seldom, but is a round number.
    exchanged = distinct <= min(3, len(column) / 24) and not any(cell.endswith("00") for cell in cells)
    return (len(column) > 2 and distinct == 1) or (exchanged and min(map(len, cells)) > 6)


def decimal_mark_of(table: FileTable, names: list[str]) -> str | None:
    """Return the decimal mark that these columns prove together, if they do."""
    texts = [table.cells[name] for name in names if table.cells[name].dtype == "str"]
    return _proved_mark(_bare(pd.concat(texts))) if texts else None
