"""Limits on a file's size, set by judgement. A larger file is refused before much is allocated."""

from dayahead.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_FURTHER_COLUMNS = 50
HEAD_ROWS = 200  # how far down the data may begin
MAX_YEARS = 60
FIRST_YEAR, LAST_YEAR = 1950, 2100


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"holds {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB; "
            "split it, or keep only the area and the columns you need"
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"has {rows:,} rows of {columns:,} columns, and the limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells; keep only the area and the columns you need"
        )
