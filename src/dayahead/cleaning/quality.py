"""Counts what cleaning did, and names the gaps it could not fill."""

import pandas as pd

from dayahead.cleaning.grid import runs
from dayahead.core import flags

MAX_NAMED_GAPS = 5


def quality(series: pd.DataFrame) -> pd.DataFrame:
    """Count each column's flags, from its first reading to its last. There is a row per column and flag."""
    rows = []
    for name in flags.value_columns(list(series.columns)):
        marks = series[flags.flag_column(name)]
        present = marks != flags.MISSING
        changed = present.cummax() & present[::-1].cummax()[::-1] & (marks != flags.OBSERVED)
        for flag, times in series["time"][changed].groupby(marks[changed], observed=True):
            rows.append((name, flag, len(times), times.iloc[0], times.iloc[-1]))
    return pd.DataFrame(rows, columns=["column", "flag", "count", "first", "last"])


def long_gaps(series: pd.DataFrame, clock: str) -> list[str]:
    notes = []
    for name in flags.value_columns(list(series.columns)):
        inner = [(a, b) for a, b in runs(series[name].isna().to_numpy()) if a > 0 and b < len(series)]
        spans = [
            " to ".join(f"{series['time'].iloc[at].tz_convert(clock):%Y-%m-%d %H:%M}" for at in (a, b - 1))
            for a, b in inner[-MAX_NAMED_GAPS:]
        ]
        if spans:
            more = f" and {len(inner) - len(spans)} earlier" if len(inner) > len(spans) else ""
            notes.append(f"{name}: too long to fill: {', '.join(spans)}{more}.")
    return notes
