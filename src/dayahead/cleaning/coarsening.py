"""A cleaned series at a coarser resolution, for a target that is published less finely than its market."""

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.clock import wall_minutes
from dayahead.core.names import MINUTES
from dayahead.core.spec import ForecastSpec


def at_resolution(series: pd.DataFrame, spec: ForecastSpec) -> pd.DataFrame:
    """Means of whole intervals, each with its gravest flag. A series that is no finer stays as it is."""
    step = (series["time"].iloc[1] - series["time"].iloc[0]).total_seconds() // 60 if len(series) > 1 else 0
    if step not in MINUTES.values() or step >= spec.minutes:
        return series
    group = spec.minutes // int(step)
    minutes = wall_minutes(pd.DatetimeIndex(series["time"][:group]), spec.market.clock)
    first = int(np.argmax(minutes % spec.minutes == 0))
    rows = series.iloc[first : first + (len(series) - first) // group * group]
    values, marks = {}, {}
    for name in flags.value_columns(list(series.columns)):
        values[name] = rows[name].to_numpy().reshape(-1, group).mean(axis=1)
        codes = pd.Categorical(rows[flags.flag_column(name)], flags.ALL).codes.reshape(-1, group)
        # A value that was only repeated to fit the finer grid is a reading again.
        codes = np.where(codes == flags.ALL.index(flags.COARSE), flags.ALL.index(flags.OBSERVED), codes)
        marks[flags.flag_column(name)] = pd.Categorical.from_codes(codes.max(axis=1), flags.ALL)
    return pd.DataFrame({"time": rows["time"].array[::group], **values, **marks})
