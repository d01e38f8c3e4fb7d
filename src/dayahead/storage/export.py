"""Tables as users get them: on the market's clock, as CSV or parquet."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dayahead.core.market import Market
from dayahead.core.names import SERIES, UNIT
from dayahead.errors import InputError
from dayahead.storage.atomic import write_bytes
from dayahead.storage.tables import table_bytes

STDOUT = "-"


def for_users(table: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Return a table with its times on the market's clock, and its categories as text.

    Simulated values get a column that says so wherever the table travels.
    """
    times = {name: table[name].dt.tz_convert(market.clock) for name in table.select_dtypes("datetimetz")}
    texts = {name: table[name].astype("str") for name in table.select_dtypes("category")}
    return table.assign(**times, **texts, **({"source": "simulated"} if market.simulated else {}))


def check_output(output: str, inputs: list[str]) -> None:
    """Refuse an --output that is neither the terminal nor a file that `check_file` accepts."""
    if output != STDOUT:
        check_file("--output", output, inputs, ", or - for the terminal")


def check_file(flag: str, name: str, inputs: list[str], otherwise: str = "") -> None:
    """Refuse an output file that is not CSV or parquet, is also an input, or lies below another file."""
    path = Path(name).expanduser()
    if path.suffix.lower() not in (".csv", ".parquet") or path.is_dir():
        raise InputError(f"{flag} {name}: give a file ending in .csv or .parquet{otherwise}.")
    if any(path.resolve() == Path(other).expanduser().resolve() for other in inputs):
        raise InputError(f"{flag} {name} is also an input, which would be lost. Choose another name.")
    if not next(folder for folder in path.resolve().parents if folder.exists()).is_dir():
        raise InputError(f"{flag} {name}: part of the path is a file, not a folder. Choose another.")


def write_output(table: pd.DataFrame, output: str) -> None:
    """Write a table as CSV or parquet, by the file's ending. For "-", print it as CSV."""
    if output == STDOUT:
        sys.stdout.write(csv_text(table))
    else:
        data = csv_text(table).encode() if output.lower().endswith(".csv") else table_bytes(table)
        write_bytes(Path(output).expanduser(), data)


def csv_text(table: pd.DataFrame) -> str:
    """Return a table as CSV, with ISO times, and with users' words made safe for spreadsheets."""
    texts = {name: iso_times(table[name]) for name in table.select_dtypes("datetimetz")}
    for column in table.columns.intersection(
        ["model", UNIT, SERIES, "load_unit", "price_unit", "groups", "reason"]
    ):  # these hold users' own words
        texts[column] = table[column].map({name: _as_text(name) for name in table[column].unique()})
    return table.assign(**texts).to_csv(index=False, header=list(map(_as_text, table)), lineterminator="\n")


def _as_text(name: Any) -> Any:
    """Put a quote before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if isinstance(name, str) and name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def iso_times(times: pd.Series) -> np.ndarray:
    """Format times as ISO 8601 with the offset, some twenty times quicker than strftime."""
    rows, distinct = times.factorize(use_na_sentinel=False)  # joint paths repeat each time hundreds of times
    times = pd.Series(distinct)
    wall = times.dt.tz_localize(None).to_numpy()
    minutes, at = np.unique(
        (wall - times.dt.tz_convert(None).to_numpy()).astype("m8[m]"), return_inverse=True
    )
    offsets = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.astype(int)]
    texts = np.char.add(np.datetime_as_string(wall, "s"), np.array(offsets, dtype="U6")[at])
    return texts.astype(object)[rows]
