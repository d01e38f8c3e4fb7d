"""What cleaning did to a value. An observed value has the empty flag."""

from typing import NamedTuple

import numpy as np
import pandas as pd

OBSERVED = ""
REVISED = "revised"  # the source gave different values, and the last was kept
PARTIAL = "partial"  # the mean of only some of the interval's finer readings
COARSE = "coarse"  # repeated from a longer interval
INTERPOLATED = "interpolated"
LIKE_DAYS = "like-days"
MISSING = "missing"  # in a gap too long to fill
ZERO, DOUBLED, OUTAGE, SPIKE = "zero", "doubled", "outage", "spike"  # load faults, replaced
STUCK = "stuck"  # a load that repeated one value for too long, replaced
COPIED = "copied"  # a load that repeated a run of earlier readings exactly, replaced
RETRACTED = "retracted"  # a load kept as read, in a long fault that only later readings revealed
SENTINEL = "sentinel"  # a number such as -999 that stood for no reading, replaced
REJECTED = "rejected"  # a day of an input that failed screening, and is treated as a gap

ACTUAL = (OBSERVED, REVISED)  # may be scored
MEASURED = (*ACTUAL, PARTIAL, COARSE, RETRACTED)  # depends on no other interval, so a view may end on it
FAULTS = (ZERO, DOUBLED, OUTAGE, SPIKE, STUCK, SENTINEL, COPIED)
ALL = (*MEASURED, INTERPOLATED, LIKE_DAYS, MISSING, *FAULTS, REJECTED)
RETRACTION_DAYS = 2  # of sound readings after a long fault, which show that it was one; set by judgement


class Retraction(NamedTuple):
    """A stretch of retracted readings, as row numbers of a cleaned series."""

    start: int
    stop: int
    known: int  # only a forecast that sees this many rows may treat the stretch as faulty


def flag_column(name: str) -> str:
    """Return the name of the column that holds a value column's flags."""
    return f"{name}_flag"


def value_columns(names: list[str]) -> list[str]:
    """Return the columns of a cleaned series that hold values."""
    return [name for name in names if flag_column(name) in names]


def has_flag(series: pd.DataFrame, name: str, wanted: tuple[str, ...]) -> np.ndarray:
    """Return which of a column's values have one of the flags. It is several times quicker than `isin`."""
    marks = series[flag_column(name)].array
    if not isinstance(marks, pd.Categorical):
        return np.asarray(marks.isin(wanted))
    return np.array([*(flag in wanted for flag in marks.categories.tolist()), False]).take(marks.codes)


def is_measured(series: pd.DataFrame, name: str) -> pd.Series:
    """Return which of a column's values were read from the source, and not filled or replaced."""
    return pd.Series(has_flag(series, name, MEASURED), series.index, name=flag_column(name))


def actuals(series: pd.DataFrame, name: str) -> pd.Series:
    """Return the values that may be scored, by time."""
    return series[series[flag_column(name)].isin(ACTUAL)].set_index("time")[name]


def retractions(series: pd.DataFrame, name: str) -> list[Retraction]:
    """Return a column's retracted stretches, each with the row from which it is known to be faulty.

    Until then its readings count as measured, so that a backfill sees what each day's own run saw.
    """
    retracted = (series[flag_column(name)] == RETRACTED).to_numpy()
    if len(series) < 2 or not retracted.any():
        return []
    wait = pd.Timedelta(days=RETRACTION_DAYS) // (series["time"].iloc[1] - series["time"].iloc[0])
    rows = np.flatnonzero(is_measured(series, name))
    edges = np.flatnonzero(np.diff(retracted[rows], prepend=False, append=False)).reshape(-1, 2)
    return [
        Retraction(int(rows[first]), int(rows[stop]), int(rows[stop + wait - 1]) + 1)
        for first, stop in edges
        if stop + wait <= len(rows)
    ]
