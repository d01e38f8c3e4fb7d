"""Choose the sheet of an Excel or OpenDocument workbook, and turn its cells into text."""

import io
import re
import zipfile
from datetime import datetime, time, timedelta

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.table.blocks import find_table, joined_in_time
from dayahead.sources.files.table.cells import MONTH_NAMES, FileTable, NoTable
from dayahead.sources.files.table.limits import HEAD_ROWS, check_bytes, check_shape
from dayahead.sources.files.table.names import find, listed, quoted, squeezed
from dayahead.sources.files.table.subjects import is_driver, mentions_outflow
from dayahead.sources.files.table.text import grid_of

_WHOLE_SYSTEM = "isoneca"  # ISO New England puts the system on one sheet and its eight zones on others


def workbook_table(data: bytes, sheet: str | None, options: ReadOptions | None = None) -> FileTable:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_archive(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = {}
        for name in _sheets_to_try(book.sheet_names, sheet):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            grid = grid_of([[_cell_text(cell) for cell in row] for row in rows])
            try:
                tables[name] = find_table(grid, [f"sheet {quoted(name)}"], options=options)
            except NoTable:
                continue
    except (CalamineError, zipfile.BadZipFile, RuntimeError, OSError) as error:
        raise InputError(
            f"cannot be opened as a workbook ({error}); save it again, with no password"
        ) from None
    if not tables:
        where = f"sheet {quoted(sheet)}" if sheet else "any sheet"
        raise NoTable(
            f"has no rows with a time and a value on {where}, within the limit of {HEAD_ROWS} rows "
            f"above a header; it has {listed(book.sheet_names)}"
        )
    if len(tables) > 1:
        if all(map(_names_a_period, tables)) and (whole := joined_in_time(list(tables.values()), "sheets")):
            return whole
        raise InputError(f"has data on several sheets: {listed(tables)}; choose one with --sheet NAME")
    return next(iter(tables.values()))


def _names_a_period(sheet: str) -> bool:
    """Tell whether a sheet's name is like `2024`, `March` or `Week 7`, and not like `2024 forecast`."""
    dated = re.search(rf"(?i)\d|^({'|'.join(MONTH_NAMES)})", sheet)
    return bool(dated) and not (is_driver(sheet) or mentions_outflow(sheet))


def _sheets_to_try(names: list[str], wanted: str | None) -> list[str]:
    if wanted is None:
        return [name for name in names if squeezed(name) == _WHOLE_SYSTEM] or names
    if found := find(wanted, names):
        return [found]
    raise InputError(f"has no sheet {quoted(wanted)}; --sheet may be {listed(names)}")


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        check_bytes(sum(member.file_size for member in archive.infolist()))
        for name in names:
            if not name.startswith("xl/worksheets/"):
                continue
            # One stray cell in a far corner would have the whole rectangle allocated.
            with archive.open(name) as member:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,8})"', member.read(4000))
            if corner:
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                check_shape(int(corner[2]), columns)


def _cell_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, float):
        # With an exponent, a true number is safe from whichever decimal mark the text cells use.
        return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):  # how a cell shows 24:00
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return str(cell)
