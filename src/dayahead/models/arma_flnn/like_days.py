"""The rule for holidays: which earlier day a lag of whole days reads."""

import numpy as np
from numpy.typing import NDArray

from dayahead.core.calendar import Calendar

Rows = NDArray[np.int64]

SUNDAY = 6
# Monday, Tuesday to Friday, Saturday and Sunday.
DAY_TYPE = np.array([0, 1, 1, 1, 1, 2, 3])
# A holiday of another season has the wrong daylight and weather.
SEASON_DAYS = 45


def reference_rows(calendar: Calendar, rows: Rows, days_back: list[int], rule: str) -> Rows:
    """For each row, the row that stands for each number of `days_back`.

    Row 0 is never used, since its first return is unknown. Where the history has no like day, the
    day that the calendar gives is used.
    """
    references = rows[:, None] - np.array(days_back, dtype=np.int64)
    if rule == "none":
        return references
    weekday, holiday = calendar.weekday, calendar.holiday
    day_type = DAY_TYPE[weekday]
    ordinary = ~holiday & (np.arange(len(calendar)) > 0)
    for column, back in enumerate(days_back):
        if back == 0:
            continue
        if rule == "all" and back < 6:
            for kind in np.unique(day_type[rows]):
                like = np.flatnonzero(ordinary & (day_type == kind))
                nth = np.searchsorted(like, rows) - back
                found = (day_type[rows] == kind) & (nth >= 0)
                references[found, column] = like[nth[found]]
        for place in np.flatnonzero(holiday[references[:, column]]):
            weeks_before = np.arange(references[place, column], 0, -7)
            references[place, column] = next(iter(weeks_before[ordinary[weeks_before]]), weeks_before[0])
    lagged = np.flatnonzero(days_back)
    for place in np.flatnonzero(holiday[rows] & (weekday[rows] != SUNDAY)):
        like = _like_holidays(calendar, int(rows[place]))
        if len(like):
            references[place, lagged] = like[(np.array(days_back)[lagged] - 1) % len(like)]
    return references


def _like_holidays(calendar: Calendar, row: int) -> Rows:
    """Earlier holidays of the same day type and season, newest first, then the last two Sundays."""
    earlier = np.arange(row - 1, 0, -1)
    weekday = calendar.weekday
    apart = (row - earlier) % 365
    in_season = np.minimum(apart, 365 - apart) <= SEASON_DAYS
    same_type = DAY_TYPE[weekday[earlier]] == DAY_TYPE[weekday[row]]
    holidays = earlier[calendar.holiday[earlier] & same_type & in_season]
    return np.concatenate([holidays[:3], earlier[weekday[earlier] == SUNDAY][:2]])
