"""Other people's forecasts of the target, laid out as a member's are."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, EPOCH, wall_minutes
from dayahead.core.spec import ForecastSpec, lead_column


def outside_forecasts(
    series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date]
) -> dict[str, pd.DataFrame]:
    """By column: `day`, `time` and `forecast`, where it was out by the cut-off. Nothing is filled in."""
    if not spec.outside or not days:
        return {}
    delivery = wall_minutes(pd.DatetimeIndex(series["time"]), spec.market.clock) // DAY_MINUTES
    tables = {}
    for name in spec.outside:
        parts = []
        for days_ahead in range(spec.horizon):
            column = lead_column(name, days_ahead) if spec.is_issued(name) else name
            if column in series and (spec.last_visible_day(column, days[0]) - days[0]).days >= days_ahead:
                issue = delivery - days_ahead
                rows = np.isin(issue, [(day - EPOCH).days for day in days]) & flags.is_measured(
                    series, column
                )
                day = issue[rows].astype("datetime64[D]").astype("datetime64[us]")
                parts.append(
                    pd.DataFrame({"day": day, "time": series["time"][rows], "forecast": series[column][rows]})
                )
        if any(map(len, parts)):
            tables[name] = pd.concat(parts).sort_values("time", ignore_index=True)
    return tables
