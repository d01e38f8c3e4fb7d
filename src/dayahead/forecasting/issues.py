"""Picks, from many issues of a forecast, the one that each delivery day and lead could have seen."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from dayahead.cleaning.screening.verdicts import AGE
from dayahead.core.clock import DAY_MINUTES, EPOCH, wall_minutes
from dayahead.core.spec import ForecastSpec, lead_column
from dayahead.sources.base import Readings


def issued_columns(readings: Readings) -> list[str]:
    """Return the names of the columns that have issue times."""
    return [name for name, rows in readings.columns.items() if "issued" in rows]


def as_at_cutoffs(readings: Readings, spec: ForecastSpec) -> Readings:
    """Replace each issued column by a column for each day of the horizon, with every value's age."""
    columns, notes = dict(readings.columns), list(readings.notes)
    for name in issued_columns(readings):
        issues = columns.pop(name)
        issues = issues[np.isfinite(issues["value"])].sort_values("issued", kind="stable")
        for days_ahead in range(spec.horizon):
            columns[lead_column(name, days_ahead)] = _newest(issues, spec, days_ahead)
        if len(issues) and columns[name].empty:
            notes.append(f"{name}: every value was issued after the cut-off for its day, so none is used.")
    return replace(readings, columns=columns, notes=notes)


def _newest(issues: pd.DataFrame, spec: ForecastSpec, days_ahead: int) -> pd.DataFrame:
    """Return each interval's newest issue by the cut-off `days_ahead` days early. They come oldest first."""
    delivery_days = wall_minutes(pd.DatetimeIndex(issues["time"]), spec.market.clock) // DAY_MINUTES
    days, which = np.unique(delivery_days, return_inverse=True)
    cutoffs = [spec.cutoff_time(EPOCH + timedelta(int(day) - days_ahead)) for day in days]
    ages = (pd.to_datetime(cutoffs, utc=True)[which].array - issues["issued"].array) / timedelta(hours=1)
    return issues.assign(**{AGE: ages})[ages >= 0].drop_duplicates("time", keep="last").drop(columns="issued")
