"""Read a portfolio's large CSV or parquet file block by block, and keep repeated cells as categories."""

import re
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.table.archives import SourceFile
from dayahead.sources.files.table.cells import FileTable
from dayahead.sources.files.table.formats import PARQUET, frame_table, table_in
from dayahead.sources.files.table.limits import check_shape
from dayahead.sources.files.table.names import counted, quoted
from dayahead.sources.files.table.text import decode, is_html

# Set by judgement. Below LARGE the general reader, which copes with more, is lean enough.
LARGE = 10_000_000
_HEAD = 1_000_000
_BLOCK = 2**24
_MOST_RAGGED = 100  # rows with another number of cells, such as footers or a last line cut short


def large_table(file: SourceFile, options: ReadOptions) -> FileTable | None:
    """Return the table, or None if the file is small or needs the general reader."""
    if file.read(4) == PARQUET:
        return _parquet_table(file)
    if file.size < LARGE:
        return None
    head = file.read(_HEAD)
    head = head[: head.rfind(b"\n") + 1]
    try:
        text, encoding = decode(head, options.encoding)
        if is_html(text) or not text.count("\n") > 2 or '="' in text:
            return None
        first = table_in(head, options)
        # Anything more than the one remark on its separator means several tables or another shape.
        simple = first.separator and len(first.how) == 1 and not text.lstrip().startswith(("{", "["))
    except InputError:
        return None
    try:
        return _streamed(file, first, encoding) if simple else None
    except (pa.ArrowInvalid, UnicodeError):
        return None


def _streamed(file: SourceFile, first: FileTable, encoding: str) -> FileTable | None:
    """Read the whole file by the header that its `first` rows have shown."""
    ragged: list[str] = []

    def skip(row: csv.InvalidRow) -> str:
        ragged.append(row.text)
        return "skip" if len(ragged) <= _MOST_RAGGED else "error"

    top, names = int(first.cells.index[0]), first.names
    blocks: list[list[pa.Array]] = [[] for _ in names]
    with file.open() as stream:
        reader = csv.open_csv(
            stream,
            csv.ReadOptions(
                use_threads=False,
                block_size=_BLOCK,
                skip_rows=top - 1,
                autogenerate_column_names=True,
                encoding=encoding,
            ),
            csv.ParseOptions(delimiter=first.separator, invalid_row_handler=skip),
            csv.ConvertOptions(column_types={f"f{at}": pa.large_string() for at in range(len(names) + 50)}),
        )
        rows = 0
        repeats: list[bool] = []  # the columns whose first block shows that categories save memory
        for batch in reader:
            columns = [pc.utf8_trim_whitespace(column) for column in batch.columns]
            beyond = any(pc.any(pc.not_equal(column, "")).as_py() for column in columns[len(names) :])
            if beyond or (
                not rows and [c[0].as_py() for c in columns[: len(names)]] != first.cells.iloc[0].tolist()
            ):
                return None
            repeats = repeats or [
                2 * len(pc.unique(column)) < len(column) and len(names) < 200 for column in columns
            ]
            rows += len(batch)
            check_shape(rows, len(names), portfolio=True)
            for kept, column, encode in zip(blocks, columns, repeats, strict=False):
                kept.append(column.dictionary_encode() if encode else column)
    index = pd.RangeIndex(top, top + rows)
    cells = pd.DataFrame({name: _column(blocks.pop(0)).set_axis(index) for name in names}, copy=False)
    is_header = cells[names[0]] == names[0]  # of exports that were pasted together
    table = replace(first, cells=cells[~is_header] if is_header.any() else cells)
    if any(re.search(r"\d", row) for row in ragged):
        table.how.append(
            f"{counted(len(ragged), 'row')} with too few or too many cells passed over, such as "
            f"{quoted(ragged[0])}"
        )
    return table


def _column(blocks: list[pa.Array]) -> pd.Series:
    """Join a column's blocks into one piece, from which a meter's rows can be taken quickly."""
    column = pa.chunked_array(blocks).combine_chunks()
    blocks.clear()
    pa.default_memory_pool().release_unused()
    return column.to_pandas()


def _parquet_table(file: SourceFile) -> FileTable:
    import pyarrow.parquet as pq

    try:
        with file.open() as stream:
            about = pq.ParquetFile(stream)
            check_shape(about.metadata.num_rows, about.metadata.num_columns, portfolio=True)
            texts = [
                field.name
                for field in about.schema_arrow
                if pa.types.is_string(field.type) or pa.types.is_large_string(field.type)
            ]
            whole = pq.ParquetFile(stream, read_dictionary=texts).read(use_threads=False)
        frame = whole.to_pandas(self_destruct=True, split_blocks=True, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"is a damaged parquet file ({error}); write it again") from None
    del whole
    pa.default_memory_pool().release_unused()
    return replace(frame_table(frame, portfolio=True), how=["parquet"])
