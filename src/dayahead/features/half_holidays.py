"""Public holidays that many work through, such as Presidents' Day, told apart by how they went before."""

from collections import defaultdict
from datetime import date

import numpy as np

from dayahead.core.calendar import Calendar, holiday_names
from dayahead.core.clock import EPOCH
from dayahead.view import Floats

DOUBT = 0.25  # each holiday also counts this much of a sighting as a typical one
MAX_SCORE = 1.5
# Days of the year. Around Christmas the days before are off too, so a score against them says little.
FIRST_JUDGED, LAST_JUDGED = 8, 354


def half_holidays(calendar: Calendar, sunday_likeness: Floats) -> dict[int, float]:
    """By days since 1970, to the end of next year: the share of a typical holiday's dip, where it is less.

    A day's share comes from that holiday's other years, so that training days know no more than the next.
    """
    working = calendar.holiday & (calendar.weekday < 5)
    scores = np.clip(sunday_likeness[working], 0, MAX_SCORE)
    if not len(scores) or not (typical := float(np.median(scores))):
        return {}
    seen: dict[date, float] = dict(zip(calendar.dates[working].tolist(), scores / typical, strict=True))
    days_of = defaultdict(list)
    for year in range(calendar.dates[0].item().year, calendar.dates[-1].item().year + 2):
        for day, name in holiday_names(calendar.country, year).items():
            if FIRST_JUDGED <= (day - date(year, 1, 1)).days <= LAST_JUDGED:
                days_of[name].append(day)
    shares = {}
    for days in days_of.values():
        for day in days:
            others = [seen[other] for other in days if other != day and other in seen]
            shares[(day - EPOCH).days] = float((sum(others) + DOUBT) / (len(others) + DOUBT))
    return {day: share for day, share in shares.items() if share < 1}
