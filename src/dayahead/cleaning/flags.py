"""What cleaning did to a value. An observed value has the empty flag."""

OBSERVED = ""
REVISED = "revised"  # the source gave different values, and the last was kept
PARTIAL = "partial"  # the mean of only some of the interval's finer readings
COARSE = "coarse"  # repeated from a longer interval
INTERPOLATED = "interpolated"
LIKE_DAYS = "like-days"
MISSING = "missing"  # in a gap too long to fill
ZERO, DOUBLED, OUTAGE, SPIKE = "zero", "doubled", "outage", "spike"  # load faults, replaced

ACTUAL = (OBSERVED, REVISED)  # may be scored
MEASURED = (*ACTUAL, PARTIAL, COARSE)  # depends on no other interval, so a view may end on it
FAULTS = (ZERO, DOUBLED, OUTAGE, SPIKE)
ALL = (*MEASURED, INTERPOLATED, LIKE_DAYS, MISSING, *FAULTS)


def flag_column(name: str) -> str:
    return f"{name}_flag"


def value_columns(names: list[str]) -> list[str]:
    """The columns of a cleaned series that hold values."""
    return [name for name in names if flag_column(name) in names]
