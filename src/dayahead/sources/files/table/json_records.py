"""Find the table in a JSON document: a list of records, lines of records, or lists of equal length."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import STARTS_WITH_DATE, FileTable, NoTable, unique_names
from dayahead.sources.files.table.limits import check_shape
from dayahead.sources.files.table.names import quoted

Record = dict[str, Any]
LIST = "list"  # the column that tells a document's lists apart


def is_json(text: str) -> bool:
    opening = "".join(text[:1000].split())
    return opening.startswith(('{"', "{}", "[{", "[[", "[]"))


def json_table(text: str) -> FileTable:
    """Return a row for each record. Several lists are stacked, with a column for --where to choose by."""
    try:
        document = _keys_as_times(_document(text))
        lists = list(_lists(document, "", {}))
        # The fields around the lists serve as a title, which may state a unit or a time zone.
        around = _flat(document) if isinstance(document, dict) else {}
    except RecursionError:
        raise InputError("is JSON that is nested too deeply; save the table as CSV") from None
    longest = max((len(rows) for _, rows in lists), default=0)
    sizes: dict[str, int] = {}
    for path, rows in lists:
        sizes[path] = sizes.get(path, 0) + len(rows)
    # A short list beside a long one holds links, units or the like.
    paths = [path for path, size in sizes.items() if size >= min(23, longest)]
    records = [
        row | {LIST: path} if paths[1:] else row for path, rows in lists if path in paths for row in rows
    ]
    names = list(dict.fromkeys(name for row in records for name in row))
    if not names:
        raise NoTable("is JSON without a list of records, perhaps an error message; download it again")
    check_shape(len(records), len(names))
    columns = {
        unique: pd.Series([_text(row.get(name)) for row in records], dtype="str")
        for name, unique in zip(names, unique_names(list(map(_text, names))), strict=True)
    }
    cells = pd.DataFrame(columns).set_axis(pd.RangeIndex(1, len(records) + 1))
    where = f" in {quoted(paths[0])}" if len(paths) == 1 and paths[0] else ""
    title = "\n".join(
        ",".join(_text(cell).replace(",", " ") for cell in row) for row in (around, around.values())
    )
    return FileTable(
        cells, title.strip(), separator=",", how=[f"JSON records{where}"]
    )  # as between commas, 1.234 has a point


def _document(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if text[: error.pos].count("\n") != 1 or text[error.pos : error.pos + 1] != "{":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except ValueError as error:
        raise InputError(f"is damaged or incomplete JSON ({str(error)[:80]}); download it again") from None


def _keys_as_times(node: Any) -> Any:
    """Turn objects whose keys are times or row numbers, as pandas writes them, into lists of records."""
    if not isinstance(node, dict):
        return node
    if _is_keyed(node):
        rows = {at: row if isinstance(row, dict) else {"value": row} for at, row in node.items()}
    elif node and all(_is_keyed(column) for column in node.values()):
        rows = {}
        for name, column in node.items():
            for at, cell in column.items():
                rows.setdefault(at, {})[name] = cell
    else:
        return {name: _keys_as_times(child) for name, child in node.items()}
    if any(isinstance(cell, list | dict) for row in rows.values() for cell in row.values()):
        return node  # a list for each day or meter
    return [{"index" if len(at) < 8 else "time": at} | row for at, row in rows.items()]


def _is_keyed(node: Any) -> bool:
    return (
        isinstance(node, dict)
        and len(node) > 2
        and all(at.isdigit() or STARTS_WITH_DATE.match(at) for at in node)
    )


def _lists(node: Any, path: str, outer: Record) -> Iterator[tuple[str, list[Record]]]:
    """Yield each list of records with its path. A record also gets the fields of the records around it."""
    if isinstance(node, dict):
        arrays = {name: items for name, items in node.items() if _holds(items, plain=True)}
        length = max(map(len, arrays.values()), default=0)
        arrays = {name: items for name, items in arrays.items() if len(items) == length}
        if len(arrays) > 1 and length > 2:
            yield (
                path,
                [outer | dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True)],
            )
        for name, child in node.items():
            yield from _lists(child, f"{path}.{name}".lstrip("."), outer)
    elif _holds(node, plain=False):
        own = []
        for item in node:
            row = _flat(item) if isinstance(item, dict) else {}
            if isinstance(item, list) and _holds(item, plain=True):
                row = {f"value {at}" if at else "time": cell for at, cell in enumerate(item)}
            inner = list(_lists(item, path, outer | row))
            yield from inner
            own += [outer | row] if row and not any(len(rows) > 2 for _, rows in inner) else []
        if own:
            yield path, own


def _holds(node: Any, *, plain: bool) -> bool:
    """Tell whether this is a list of plain values, or else a list that has records or lists."""
    return isinstance(node, list) and any(isinstance(item, dict | list) for item in node) != plain


def _flat(record: Record, prefix: str = "") -> Record:
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            flat[prefix + name] = value
    return flat


def _text(value: Any) -> str:
    # JSON may hold half of a surrogate pair, which Arrow cannot store.
    return "" if value is None else str(value).strip().encode(errors="replace").decode()
