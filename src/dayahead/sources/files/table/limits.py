"""Limits on a file's size, set by judgement. A larger file is refused before much is allocated."""

from dayahead.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
PORTFOLIO_FACTOR = 6  # how many times more bytes, rows and cells the table of a portfolio may have
MAX_SERIES = 20_000
MAX_FURTHER_COLUMNS = 50
MAX_MEMBERS = 50_000  # files in an archive
HEAD_ROWS = 200  # how far down the data may begin
MAX_YEARS = 60
FIRST_YEAR, LAST_YEAR = 1950, 2100

_LARGER = f". With --each or --each-column, a CSV or parquet file may be {PORTFOLIO_FACTOR} times as large"


def most_bytes(portfolio: bool) -> int:
    return MAX_BYTES * (PORTFOLIO_FACTOR if portfolio else 1)


def check_bytes(size: int, *, portfolio: bool = False) -> None:
    if size > (most := most_bytes(portfolio)):
        raise InputError(
            f"holds {size / 1e6:,.0f} MB or more, and the limit is {most / 1e6:,.0f} MB; "
            f"split it, or keep only the area and the columns you need{'' if portfolio else _LARGER}"
        )


def check_shape(rows: int, columns: int, *, portfolio: bool = False) -> None:
    most_rows, most_cells = (most * (PORTFOLIO_FACTOR if portfolio else 1) for most in (MAX_ROWS, MAX_CELLS))
    if rows > most_rows or columns > MAX_COLUMNS or rows * columns > most_cells:
        raise InputError(
            f"has {rows:,} rows of {columns:,} columns, and the limits are {most_rows:,} rows, "
            f"{MAX_COLUMNS:,} columns and {most_cells:,} cells; "
            f"keep only the area and the columns you need{'' if portfolio else _LARGER}"
        )
