"""Tables as users get them: on the market's clock, as CSV or parquet."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.core.market import Market
from dayahead.errors import InputError
from dayahead.storage.atomic import write_bytes
from dayahead.storage.tables import table_bytes

STDOUT = "-"


def for_users(table: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Simulated values get a column that says so wherever the table travels."""
    times = {name: table[name].dt.tz_convert(market.clock) for name in table.select_dtypes("datetimetz")}
    texts = {name: table[name].astype("str") for name in table.select_dtypes("category")}
    return table.assign(**times, **texts, **({"source": "simulated"} if market.simulated else {}))


def check_output(output: str, inputs: list[str]) -> None:
    if output == STDOUT:
        return
    path = Path(output)
    if path.suffix.lower() not in (".csv", ".parquet") or path.is_dir():
        raise InputError(f"--output {output}: give a file ending in .csv or .parquet, or - for the terminal.")
    if any(path.resolve() == Path(name).resolve() for name in inputs):
        raise InputError(f"--output {output} is also an input, which would be lost. Choose another name.")
    if not next(folder for folder in path.resolve().parents if folder.exists()).is_dir():
        raise InputError(f"--output {output}: part of the path is a file, not a folder. Choose another.")


def write_output(table: pd.DataFrame, output: str) -> None:
    if output == STDOUT:
        sys.stdout.write(csv_text(table))
    elif output.lower().endswith(".csv"):
        write_bytes(Path(output), csv_text(table).encode())
    else:
        write_bytes(Path(output), table_bytes(table))


def csv_text(table: pd.DataFrame) -> str:
    times = {name: _iso(table[name]) for name in table.select_dtypes("datetimetz")}
    # A spreadsheet would run a user's column name that starts like a formula.
    header = ["'" + name if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name for name in table]
    return table.assign(**times).to_csv(index=False, header=header, lineterminator="\n")


def _iso(times: pd.Series) -> np.ndarray:
    """ISO 8601 with the offset; some twenty times quicker than strftime."""
    wall = times.dt.tz_localize(None).to_numpy()
    minutes, at = np.unique(
        (wall - times.dt.tz_convert(None).to_numpy()).astype("m8[m]"), return_inverse=True
    )
    offsets = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.astype(int)]
    return np.char.add(np.datetime_as_string(wall, "s"), np.array(offsets, dtype="U6")[at])
