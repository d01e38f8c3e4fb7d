"""The ensemble alone, laid out for another program: the bid file, and the rows of `latest.json`."""

import math

import numpy as np
import pandas as pd

from dayahead.core.names import ENSEMBLE, SERIES, UNIT
from dayahead.storage.export import write_output

DIGITS = 5  # of a series' largest value; set by judgement, as far finer than any forecast's error
LONGEST_INTERVAL = pd.Timedelta(hours=1)


def ensemble_rows(results: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return the ensemble's `start`, `end`, `target`, `series`, these columns rounded, and `unit`."""
    rows = results[results["model"] == ENSEMBLE].reset_index(drop=True)
    rows = rows.reindex(columns=list(dict.fromkeys(["time", "target", SERIES, UNIT, "forecast", *columns])))
    rows = rows.astype({SERIES: "str", UNIT: "str"}).fillna({SERIES: "", UNIT: ""})  # older records lack them
    groups = rows.groupby(["target", SERIES], sort=False)
    to_next = -groups["time"].diff(-1)
    length = to_next.where(to_next <= LONGEST_INTERVAL, groups["time"].diff())
    scale = 10.0 ** groups["forecast"].transform(lambda values: _decimals(values.abs().max()))
    values = {name: np.round(rows[name] * scale) / scale + 0.0 for name in columns}  # adding 0 drops a -0
    times = {"start": rows["time"], "end": rows["time"] + length}
    return pd.DataFrame({**times, "target": rows["target"], SERIES: rows[SERIES], **values, UNIT: rows[UNIT]})


def write_bid(results: pd.DataFrame, file: str | None, column: str) -> None:
    """Write one column of the ensemble as the `value` of a bid file, if a file is named."""
    if file:
        write_output(ensemble_rows(results, [column]).rename(columns={column: "value"}), file)


def _decimals(largest: float) -> int:
    return min(12, max(0, DIGITS - 1 - math.floor(math.log10(largest)))) if largest > 0 else 0
