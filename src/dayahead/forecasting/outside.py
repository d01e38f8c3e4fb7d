"""Lays out other people's forecasts of the target in the same tables as a member's."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, EPOCH, wall_minutes
from dayahead.core.spec import ForecastSpec


def outside_forecasts(
    series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date]
) -> dict[str, pd.DataFrame]:
    """Return each one's `day`, `time` and `forecast`, where it was out by the cut-off. Holes stay open."""
    if not spec.outside or not days:
        return {}
    delivery = wall_minutes(pd.DatetimeIndex(series["time"]), spec.market.clock) // DAY_MINUTES
    asked, tables = [(day - EPOCH).days for day in days], {}
    for name in spec.outside:
        parts = []
        for days_ahead in range(spec.horizon):
            if (column := spec.column_at_lead(name, days_ahead)) and column in series:
                issue = delivery - days_ahead
                rows = np.isin(issue, asked) & flags.is_measured(series, column)
                day = issue[rows].astype("datetime64[D]").astype("datetime64[us]")
                parts.append(
                    pd.DataFrame({"day": day, "time": series["time"][rows], "forecast": series[column][rows]})
                )
        if any(map(len, parts)):
            tables[name] = pd.concat(parts).sort_values("time", ignore_index=True)
    return tables
