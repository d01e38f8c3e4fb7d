"""What cleaning did to a value. An observed value has the empty flag."""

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
SENTINEL = "sentinel"  # a number such as -999 that stood for no reading, replaced
REJECTED = "rejected"  # a day of an input that failed screening, and is treated as a gap

ACTUAL = (OBSERVED, REVISED)  # may be scored
MEASURED = (*ACTUAL, PARTIAL, COARSE)  # depends on no other interval, so a view may end on it
FAULTS = (ZERO, DOUBLED, OUTAGE, SPIKE, STUCK, SENTINEL)
ALL = (*MEASURED, INTERPOLATED, LIKE_DAYS, MISSING, *FAULTS, REJECTED)


def flag_column(name: str) -> str:
    return f"{name}_flag"


def value_columns(names: list[str]) -> list[str]:
    """The columns of a cleaned series that hold values."""
    return [name for name in names if flag_column(name) in names]


def is_measured(series: pd.DataFrame, name: str) -> pd.Series:
    return series[flag_column(name)].isin(MEASURED)


def actuals(series: pd.DataFrame, name: str) -> pd.Series:
    """The values that may be scored, by time."""
    return series[series[flag_column(name)].isin(ACTUAL)].set_index("time")[name]
