"""Split a grid into its tables, join those of one kind, and choose among the kinds or ask."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.table.borders import (
    first_data_row,
    holds_only_days,
    own_rows,
    row_identity,
    row_of_days,
    shows_times,
    split_head,
)
from dayahead.sources.files.table.cells import STARTS_WITH_DATE, UNNAMED, FileTable, NoTable, unique_names
from dayahead.sources.files.table.limits import HEAD_ROWS, check_shape
from dayahead.sources.files.table.names import find, key, listed, quoted, words
from dayahead.sources.files.table.shapes import (
    DAY_NAME,
    stack_day_columns,
    stack_time_columns,
    take_date_from_title,
)
from dayahead.sources.files.table.subjects import is_driver, is_forecast, mentions_outflow, subject_of

TABLE = "table"  # `--where table=2` chooses one
_FEW_ROWS = 23  # a table of fewer, beside one several times as long, is a summary; set by judgement
_WINDOW = 1000  # rows that are searched at first for a table's end
_QUANTITY = r"[-+]?\d*[.,]?\d+([eE][-+]\d+)?"


def find_table(
    grid: pd.DataFrame, how: list[str], separator: str | None = None, options: ReadOptions | None = None
) -> FileTable:
    """Return the table in a grid of trimmed text whose index numbers the rows."""
    filled = (grid != "").to_numpy()
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    if table := _times_across(grid, separator):
        return replace(table, how=[*how, *table.how])
    block, end = _next_block(grid, separator, len(grid))
    blocks = [_side_by_side(block) or block]
    while end is not None:
        try:
            block, end = _next_block(grid.loc[end:], separator, _WINDOW)
        except NoTable:
            blocks[-1].how.append(f"the rows from {end} on passed over")
            break
        blocks.append(block)
    table = _choose(_kinds(blocks), options or ReadOptions()) if blocks[1:] else blocks[0]
    return replace(table, how=[*how, *table.how])


def _times_across(grid: pd.DataFrame, separator: str | None) -> FileTable | None:
    """Return the table whose header holds the dates and times, with a row for each series, if it is one."""
    for at, row in enumerate(grid.head(10).to_numpy().tolist()[:-1] if grid.shape[1] > 24 else []):
        stamps = {cell for cell in row if STARTS_WITH_DATE.match(cell) and not DAY_NAME.fullmatch(cell)}
        if len(stamps) > 0.8 * len(row):
            table = FileTable(grid.iloc[at + 1 :].set_axis(unique_names(row), axis=1), separator=separator)
            table.title = "\n".join(",".join(above).strip(",") for above in grid.head(at).to_numpy())
            stack_time_columns(table)
            return table
    return None


def _side_by_side(table: FileTable) -> FileTable | None:
    """Join the copies of a header that stand next to each other, as for each month, if they are such."""
    names = [re.sub(r" \(\d+\)$", "", name) for name in table.names]
    width = len(set(names))
    if not 1 < width < len(names) or names != names[:width] * (len(names) // width):
        return None
    parts = [table.cells.iloc[:, at : at + width] for at in range(0, len(names), width)]
    parts = [part[(part != "").any(axis=1)].set_axis(names[:width], axis=1) for part in parts]
    return joined_in_time([replace(table, cells=part) for part in parts if len(part)], "tables side by side")


def joined_in_time(tables: list[FileTable], what: str) -> FileTable | None:
    """Return the tables as one, if they have one header and each has times of its own."""
    first = tables[0]
    dated = [name for name, cell in first.cells.iloc[0].items() if STARTS_WITH_DATE.match(cell)]
    if not dated or any((table.names, table.units) != (first.names, first.units) for table in tables):
        return None
    stamps = pd.concat([table.cells[dated[0]].drop_duplicates() for table in tables])
    stamps = stamps[stamps.str.match(r".*\d")]
    # Neighbours may share the midnight between them.
    if stamps.duplicated().sum() > min(len(tables) - 1, len(stamps) / 10):
        return None
    cells = pd.concat([table.cells for table in tables])
    check_shape(*cells.shape)
    how = [*first.how, f"{len(tables)} {what} joined"]
    return replace(first, cells=cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), how=how)


def _next_block(grid: pd.DataFrame, separator: str | None, window: int) -> tuple[FileTable, int | None]:
    """Return the grid's first table, and the row at which the next one begins."""
    head = grid.head(HEAD_ROWS).to_numpy().tolist()
    days = row_of_days(head)
    first = first_data_row(head) if days is None else days + 1
    if first is None:
        begins = f" (it begins {quoted(', '.join(filter(None, head[0])))})" if head else ""
        within = f" within the limit of {HEAD_ROWS} rows from its top" * (len(grid) > HEAD_ROWS)
        raise NoTable(
            f"has no rows with a time and a value{within}{begins}; "
            "it needs a column of times such as 2024-01-31 13:00 and a column of numbers"
        )
    title, header, units = split_head(head[:first]) if days is None else (head[:days], head[days], [])
    rows = grid.iloc[first:].set_axis(unique_names(header or [""] * grid.shape[1]), axis=1)
    next_days = None
    if days is not None:  # as where each month has a block
        column = next(at for at, cell in enumerate(head[days]) if at and DAY_NAME.fullmatch(cell))
        next_days = next(
            (row for row, cell in rows.iloc[:, column].items() if DAY_NAME.fullmatch(cell)), None
        )
        rows = rows[rows.index < next_days] if next_days else rows
    cells, end = own_rows(rows.head(window), header or [], head[:first])
    if end is None and window < len(rows):
        cells, end = own_rows(rows, header or [], head[:first])
    end = end or next_days
    if header and separator == ",":
        _refuse_split_numbers(cells, header)
    empty = [name for name in cells if UNNAMED.fullmatch(name) and not (cells[name] != "").any()]
    table = FileTable(
        cells.drop(columns=empty),
        title="\n".join(",".join(row).strip(",") for row in title),
        units=dict(zip(cells, units, strict=False)),
        separator=separator,
        how=[] if header else ["no header"],
    )
    if days is not None:
        stack_day_columns(table)
    return table, end


def _kinds(blocks: list[FileTable]) -> list[FileTable]:
    """Join the blocks that have one header and follow each other in time.

    Blocks that cover the same times with other values, or whose titles name another flow, stay apart.
    """
    kinds: dict[object, list[FileTable]] = {}
    firsts: dict[object, list[FileTable]] = {}
    undated = [block for block in blocks if not any(map(STARTS_WITH_DATE.match, block.cells.iloc[0]))]
    headers = Counter(tuple(block.names) for block in undated)
    for block in undated:
        if headers[tuple(block.names)] > 1:  # each has its own day in its title
            take_date_from_title(block)
    for block in blocks:
        last_line = block.title.rpartition("\n")[2]
        header = (
            tuple(map(key, block.names)),
            tuple(block.units.values()),
            is_forecast(last_line),
            _is_export(last_line),
        )
        earlier = firsts.setdefault((header, row_identity(block.cells.iloc[0])), [])
        revised = next((at for at, other in enumerate(earlier) if _mostly_equal(block, other)), len(earlier))
        earlier[revised : revised + 1] = [block]
        while (header, revised) in kinds and _contradicts(block, kinds[header, revised][-1]):
            revised += 1
        kinds.setdefault((header, revised), []).append(block)
    joined = []
    for first, *rest in kinds.values():
        cells = pd.concat([first.cells, *(block.cells.set_axis(first.names, axis=1) for block in rest)])
        cells = cells if cells.index.is_unique else cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
        remarks = [
            *first.how,
            *(rest[-1].how if rest else []),
            *[f"{len(rest) + 1} blocks joined"] * bool(rest),
        ]
        joined.append(replace(first, cells=cells, how=list(dict.fromkeys(remarks))))
    return joined


def _mostly_equal(one: FileTable, other: FileTable) -> bool:
    """Tell whether a block repeats another, as an export that was pasted twice does."""
    rows = min(len(one.cells), len(other.cells))
    return bool(
        (one.cells.head(rows).to_numpy() == other.cells.head(rows).to_numpy()).all(axis=1).mean() > 0.9
    )


def _contradicts(block: FileTable, earlier: FileTable) -> bool:
    """Tell whether a block under another title has other values for most of the times that they share."""
    times = [name for name, cell in block.cells.iloc[0].items() if cell in row_identity(block.cells.iloc[0])]
    if block.title == earlier.title or not block.cells.iloc[:, 0].isin(earlier.cells.iloc[:, 0]).any():
        return False
    own, other = (
        table.cells.set_axis(block.names, axis=1).drop_duplicates(times) for table in (block, earlier)
    )
    shared = len(own.merge(other, on=times))
    return shared > 12 and 2 * len(own.merge(other)) < shared


def _is_export(text: str) -> bool:
    return (
        mentions_outflow(text)
        and not words(text) & {"import", "delivered", "net"}
        and not re.search(r"(?i)exported|\d", text)
        and len(words(text)) < 12
    )


def _quantities(table: FileTable) -> list[str]:
    """List the columns of numbers, but for a first one, which counts the hours."""
    return [name for name in table.names[1:] if table.cells[name].head(50).str.fullmatch(_QUANTITY).any()]


def _choose(kinds: list[FileTable], options: ReadOptions) -> FileTable:
    """Return the only table that may hold a target, or the one that the options pick out."""
    if len(kinds) == 1:
        return kinds[0]
    numbers = [str(number) for number in range(1, len(kinds) + 1)]
    if (given := find(TABLE, options.where)) and not any(find(TABLE, kind.names) for kind in kinds):
        if (number := options.where[given].strip()) not in numbers:
            raise InputError(f"has no table {quoted(number)}; --where {TABLE}= may take {listed(numbers)}")
        table = kinds[int(number) - 1]
        return replace(table, cells=table.cells.assign(**{TABLE: number}))
    longest = max(len(kind.cells) for kind in kinds)
    preferences = (
        lambda kind: all(find(name, kind.names) for name in options.named("load", "price")),
        lambda kind: len(kind.cells) >= _FEW_ROWS or 4 * len(kind.cells) > longest,
        lambda kind: (
            shows_times(kind.cells.head(2)) or not holds_only_days(kind.cells.head(2)) or _has_hours(kind)
        ),
        lambda kind: not is_forecast(kind.title.rpartition("\n")[2]),
        lambda kind: not _is_export(kind.title.rpartition("\n")[2]),
        lambda kind: not all(is_driver(name) or mentions_outflow(name) for name in _quantities(kind)),
    )
    rivals = kinds
    for preferred in preferences:
        rivals = list(filter(preferred, rivals)) or rivals
    if len(rivals) > 1:
        shown = [
            f"{number}: {_described(kind)}"
            for number, kind in zip(numbers, kinds, strict=True)
            if any(kind is rival for rival in rivals)
        ]
        raise InputError(
            f"holds {len(rivals)} tables that may be the data ({'; '.join(shown[:8])}); "
            f"choose one with --where {TABLE}=NUMBER"
        )
    (table,) = rivals
    at = next(at for at, kind in enumerate(kinds) if kind is table)
    # A summary above the data stands between them and their title.
    title = "\n".join(
        [*(kind.title for kind in kinds[:at] if len(kind.cells) < _FEW_ROWS), table.title]
    ).strip()
    remarks = [f"a short table above row {table.cells.index[0]} passed over"] * any(
        len(kind.cells) < _FEW_ROWS for kind in kinds[:at]
    )
    remarks += [
        f"a second table, from row {kind.cells.index[0]}, passed over (--where {TABLE}={number + 1} reads it)"
        for number, kind in enumerate(kinds[:8])
        if number > at or (number < at and len(kind.cells) >= _FEW_ROWS)
    ]
    return replace(table, title=title, how=[*table.how, *remarks])


def _has_hours(table: FileTable) -> bool:
    """Tell whether a table of dates has many rows, or many columns, for each."""
    days = [name for name, cell in table.cells.iloc[0].items() if STARTS_WITH_DATE.match(cell)]
    return len(table.names) > 24 or 2 * table.cells[days[0]].nunique() < len(table.cells)


def _described(table: FileTable) -> str:
    text = f"{len(table.cells):,} rows from row {table.cells.index[0]}"
    with suppress(IndexError):
        names = _quantities(table)
        name = next(filter(subject_of, names), names[-1])
        values = pd.to_numeric(table.cells[name].str.replace(",", "."), errors="coerce")
        text += f", {quoted(name)} from {values.min():.4g} to {values.max():.4g}, mean {values.mean():.4g}"
    line = table.title.rpartition("\n")[2]
    return text + (f", under {quoted(line)}" if words(line) else "")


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
