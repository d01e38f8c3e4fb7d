"""Picks, from many issues of a forecast, the one that each delivery day and lead could have seen."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from dayahead.cleaning.input_screening.rejecting import AGE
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
        for days_ahead, newest in enumerate(_newest_by_lead(issues, spec)):
            columns[lead_column(name, days_ahead)] = newest
        if len(issues) and columns[name].empty:
            notes.append(f"{name}: every value was issued after the cut-off for its day, so none is used.")
    return replace(readings, columns=columns, notes=notes)


def _newest_by_lead(issues: pd.DataFrame, spec: ForecastSpec) -> Iterator[pd.DataFrame]:
    """Yield each interval's newest issue in time, for each day of the horizon. `issues` are oldest first.

    An interval that lies n days into the horizon takes the cut-off of the day n days before its own.
    """
    interval, times = pd.factorize(issues["time"])
    delivery_days = wall_minutes(pd.DatetimeIndex(times), spec.market.clock) // DAY_MINUTES
    days = np.unique(delivery_days[:, None] - np.arange(spec.horizon))
    cutoffs = pd.to_datetime([spec.cutoff_time(EPOCH + timedelta(int(day))) for day in days], utc=True)
    values = issues.drop(columns="issued")
    for days_ahead in range(spec.horizon):
        which = np.searchsorted(days, delivery_days - days_ahead)[interval]
        ages = (cutoffs[which].array - issues["issued"].array) / timedelta(hours=1)
        in_time, newest = np.flatnonzero(ages >= 0), np.full(len(times), -1)
        np.maximum.at(newest, interval[in_time], in_time)
        rows = np.sort(newest[newest >= 0])
        yield values.iloc[rows].assign(**{AGE: ages[rows]})
