"""Turn a file or a DataFrame into a table. A file's content tells its format, never its extension."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.table.blocks import find_table
from dayahead.sources.files.table.cells import FileTable, NoTable, unique_names
from dayahead.sources.files.table.json_records import is_json, json_table
from dayahead.sources.files.table.limits import check_bytes, check_shape
from dayahead.sources.files.table.text import (
    SEPARATORS,
    decode,
    delimited_grid,
    html_grid,
    is_html,
    looks_garbled,
)
from dayahead.sources.files.table.workbook import workbook_table

GARBLED = (
    "its names look garbled, so give its --encoding, such as cp932 (Japanese), gbk (Chinese), "
    "cp949 (Korean), cp1250 (Central European) or cp1251 (Cyrillic)"
)
PARQUET = b"PAR1"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def check_file(path: Path, *, portfolio: bool = False) -> None:
    if path.is_dir():
        raise InputError("is a folder; give the files in it, or --each-file if each is a meter")
    if not path.exists():
        raise InputError("does not exist; check the path")
    if not path.is_file():
        raise InputError("is not an ordinary file; save the data to one first")
    check_bytes(path.stat().st_size, portfolio=portfolio)


def file_table(path: Path, options: ReadOptions) -> FileTable:
    return table_in(path.read_bytes(), options)


def table_in(data: bytes, options: ReadOptions) -> FileTable:
    """Return the table in a file's content."""
    if data.startswith(PARQUET):
        return _parquet_table(data)
    if data.startswith(_WORKBOOKS):
        return workbook_table(data, options.sheet, options)
    if data.startswith(b"%PDF"):
        raise InputError("is a PDF; save the table as CSV, Excel or parquet")
    text, encoding = decode(data, options.encoding)
    if not text.strip():
        raise NoTable("is empty; export it again")
    if is_json(text):
        return json_table(text)
    in_encoding = "" if encoding == "utf-8" else f" in {encoding}"
    if is_html(text):
        kind = "Excel 2003 XML" if "<Workbook" in text[:1000] else "HTML table"
        return find_table(html_grid(text), [f"{kind}{in_encoding}"], options=options)
    grid, separator = delimited_grid(text)
    table = find_table(grid, [f"text with {SEPARATORS[separator]}{in_encoding}"], separator, options)
    table.garbled = not options.encoding and encoding in ("cp1252", "latin-1") and looks_garbled(table.names)
    if table.garbled:
        table.how.append(GARBLED)
    return table


def _parquet_table(data: bytes) -> FileTable:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        table = frame_table(file.read().to_pandas())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"is a damaged parquet file ({error}); write it again") from None
    table.how.append("parquet")
    return table


def frame_table(frame: pd.DataFrame, *, portfolio: bool = False) -> FileTable:
    """Return a table of the frame's columns, and of its index where that is more than a row count."""
    check_shape(*frame.shape, portfolio=portfolio)
    if frame.empty:
        raise InputError("has no rows of values")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    columns = [(str(name), column) for name, column in frame.items()]
    for level in levels:
        named_as_a_column = level.name is not None and level.name in frame.columns
        if not named_as_a_column and (level.name is not None or not pd.api.types.is_integer_dtype(level)):
            columns.insert(0, ("index" if level.name is None else str(level.name), level.to_series()))
    rows = pd.RangeIndex(1, len(frame) + 1)
    names = unique_names([name for name, _ in columns])
    # A portfolio's names of meters stay encoded, since they fill millions of rows.
    plain = [(_encoded if portfolio else _plain)(column.set_axis(rows)) for _, column in columns]
    return FileTable(pd.DataFrame(dict(zip(names, plain, strict=True)), copy=False))


def _encoded(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "fM":
        return _plain(column)
    codes, values = column.factorize(use_na_sentinel=False)
    distinct = pd.Series(np.asarray(values))
    # As floats, a meter's 18 digits would lose the last ones.
    plain = distinct.astype("str") if distinct.dtype.kind in "iu" else _plain(distinct)
    merged, categories = plain.factorize()
    return pd.Series(pd.Categorical.from_codes(merged[codes], categories), column.index)


def _plain(column: pd.Series) -> pd.Series:
    """Convert a column to NumPy times, floats or text."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.start_time
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "M":
        return pa.array(column).to_pandas().set_axis(column.index).pipe(_plain)
    column = column.infer_objects()
    if pd.api.types.is_datetime64_any_dtype(column):
        return column
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
        return column.astype("float64")
    if column.dtype == object and pd.api.types.infer_dtype(column) in ("decimal", "floating", "integer"):
        return pd.to_numeric(column).astype("float64")
    return column.astype("str").fillna("").str.strip()
