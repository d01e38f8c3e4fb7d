"""Which model run a value of Open-Meteo's Previous Runs comes from. Hours count from 1970, in UTC."""

from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from dayahead.core.clock import EPOCH

Hours = NDArray[np.int64]

MODEL = "ecmwf_ifs025"  # pinned: the default blend changes with the place and the lead
ARCHIVE_FIRST = date(2024, 2, 4)
ARCHIVE_WHOLE = date(2024, 3, 15)  # radiation and 100 m wind begin about a month later
LONGEST_LEAD = 7
HOURS_BETWEEN_RUNS = 6
HOURS_TO_PUBLISH = 8  # the slowest that has been reported for this model is 7.8


def issued(stamps: Hours, lead: int) -> Hours:
    """Return the hours at which the values of `_previous_day<lead>` had become final.

    Each run overwrites that series from its forecast hour 24 * lead on. The service interpolates each hour
    from the two three-hourly steps on either side, so an hour after a run's first depends on the next run.
    """
    return stamps + -stamps % HOURS_BETWEEN_RUNS - 24 * lead + HOURS_TO_PUBLISH


def leads(horizon: int) -> range:
    """Return the leads to fetch. Two more than the horizon reach its end from any issue time."""
    return range(1, min(horizon + 2, LONGEST_LEAD) + 1)


def hours_of(first: date, last: date) -> Hours:
    """Return the hours of some UTC days, both ends included."""
    return np.arange((first - EPOCH).days * 24, ((last - EPOCH).days + 1) * 24)


def hour_of(moment: datetime) -> float:
    return moment.timestamp() / 3600
