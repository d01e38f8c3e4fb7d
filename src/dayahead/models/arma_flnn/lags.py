"""Chooses the lagged returns that each network reads, and the like days that stand in around holidays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dayahead.core.calendar import Calendar
from dayahead.features.correlation import confidence_band, cross_correlation, spikes
from dayahead.models.arma_flnn.kalman import Wiring
from dayahead.models.arma_flnn.returns import ReturnScale
from dayahead.models.arma_flnn.settings import FlnnSettings
from dayahead.view import Floats, View

LONGEST_DAYS = 7  # the paper's plots span 168 hours
PEAKS = 2  # by judgement: weaker ones forecast no better than the fixed lags that they would replace
Rows = NDArray[np.int64]
SUNDAY = 6
# Monday, Tuesday to Friday, Saturday and Sunday.
DAY_TYPE = np.array([0, 1, 1, 1, 1, 2, 3])
# A holiday of another season has the wrong daylight and weather. Set by judgement.
SEASON_DAYS = 45


class LaggedReturn(NamedTuple):
    series: int  # 0 is the target, 1 the other series
    lag: int  # in slots


def choose_lags(selected: Sequence[int], hours: Sequence[int], slots: int, usable: range) -> list[int]:
    """Return as many lags as `hours` has: first the usable `selected` ones, then the fixed `hours`."""
    fixed = [hour * slots // 24 for hour in hours]
    return list(dict.fromkeys([*(lag for lag in selected if lag in usable), *fixed]))[: len(hours)]


def days_back(lag: int, slots: int) -> int:
    """Return a lag in whole days, rounded to the nearest."""
    return (lag + slots // 2) // slots


def input_positions(
    view: View, inputs: Sequence[Sequence[LaggedReturn]], settings: FlnnSettings, first_row: int
) -> Wiring:
    """Return where each network's inputs lie in the view, for every slot from `first_row` on."""
    slots = view.slots
    rows = np.arange(first_row, len(view.calendar))
    level_days = list(range(1, settings.level_days + 1))
    days = sorted({days_back(lag, slots) for network in inputs for _, lag in network} | set(level_days))
    references = reference_rows(view.calendar, rows, days, settings.like_days)

    def times(lags: Sequence[int]) -> np.ndarray:
        found = np.empty((len(rows), slots, len(lags)), dtype=np.int64)
        for place, lag in enumerate(lags):
            back = days_back(lag, slots)
            found[..., place] = (references[:, [days.index(back)]] + back) * slots + np.arange(slots) - lag
        return found.reshape(len(rows) * slots, len(lags))

    return Wiring(
        first=first_row * slots,
        series=np.array([[series for series, _ in network] for network in inputs], dtype=np.int64),
        times=np.stack([times([lag for _, lag in network]) for network in inputs]),
        level_times=times([day * slots for day in level_days]),
        ar_order=settings.ar_order,
        harmonics=settings.harmonics,
        feeds_estimates=settings.feedback == "estimated",
    )


def returns_of(days: Floats, knee: float) -> Floats:
    """Return the log returns, cut off as the network's inputs are so that spikes do not decide."""
    return np.diff(ReturnScale.of(days, knee).levels(days.ravel())).clip(-1, 1)


def identified_lags(returns: Floats, earlier: Floats, slots: int, usable: range) -> list[int]:
    """Return the lags of the two highest peaks in the correlation of `returns` with `earlier` ones.

    As in the paper, each is followed by the lag an hour shorter.
    """
    longest = min(LONGEST_DAYS * slots, usable.stop - 1)
    correlation = cross_correlation(returns, earlier, longest + slots // 2)
    lags = np.arange(usable.start, longest + 1)
    # A peak tops all lags within half a day: its shoulders and the half-day cycle say nothing new.
    tops = [correlation[max(lag - slots // 2, usable.start) : lag + slots // 2 + 1].max() for lag in lags]
    peaks = spikes(correlation, lags[correlation[lags] == tops], confidence_band(len(returns)))
    return [lag for peak in peaks[:PEAKS] for lag in (peak, peak - slots // 24)]


def reference_rows(calendar: Calendar, rows: Rows, days_back: list[int], rule: str) -> Rows:
    """Return, for each row, the like day that is read in place of each number of `days_back`.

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
    """Return earlier holidays of the same day type and season, newest first, then the last two Sundays."""
    earlier = np.arange(row - 1, 0, -1)
    weekday = calendar.weekday
    apart = (row - earlier) % 365
    in_season = np.minimum(apart, 365 - apart) <= SEASON_DAYS
    same_type = DAY_TYPE[weekday[earlier]] == DAY_TYPE[weekday[row]]
    holidays = earlier[calendar.holiday[earlier] & same_type & in_season]
    return np.concatenate([holidays[:3], earlier[weekday[earlier] == SUNDAY][:2]])
