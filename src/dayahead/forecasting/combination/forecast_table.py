"""Lays all members' forecasts side by side in time order, with what was known then and what happened."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.core.calendar import Calendar
from dayahead.core.clock import DAY_MINUTES, EPOCH, wall_minutes
from dayahead.core.spec import ForecastSpec
from dayahead.features.day_types import is_year_end
from dayahead.forecasting.history import input_names
from dayahead.view import Floats

RECENT_DAYS = 7
WHOLE_ENOUGH = 0.75  # of a window's readings; set by judgement


def first_day_read(spec: ForecastSpec, oldest: date) -> date:
    """Return the first day of the series that is needed for a window that begins on `oldest`."""
    return spec.last_visible_day(spec.target, oldest) - timedelta(RECENT_DAYS)


class ForecastTable:
    """A row for each interval. Apart from `actual`, a row holds only what was known at its cut-off."""

    def __init__(self, members: Mapping[str, pd.DataFrame], series: pd.DataFrame, spec: ForecastSpec) -> None:
        self.spec = spec
        self.names = np.array(list(members))
        keys = pd.concat([table[["day", "time"]] for table in members.values()])
        keys = keys.drop_duplicates("time").sort_values("time")
        times = pd.DatetimeIndex(keys["time"]).as_unit("us")
        self.time = times.asi8
        self.issue = keys["day"].to_numpy().astype("datetime64[D]").astype(np.int64)
        self.wall = wall_minutes(times, spec.market.clock)
        self.lead = self.wall // DAY_MINUTES - self.issue
        self.hour = wall_minutes(times, spec.market.civil_clock) % DAY_MINUTES // 60
        self.forecasts = np.column_stack(
            [table.set_index("time")["forecast"].reindex(times).to_numpy() for table in members.values()]
        )
        measured = _measured(series, spec.target)
        self.measured_time, self.measured = measured.index.as_unit("us").asi8, measured.to_numpy()
        self.actual = measured.reindex(times).to_numpy()
        self.delay = (EPOCH - spec.last_visible_day(spec.target, EPOCH)).days  # until a day's actuals are out
        stamps = pd.DatetimeIndex(series["time"]).as_unit("us").asi8
        faults = flags.retractions(series, spec.target)
        self._retracted = [stamps[[start, stop - 1, known - 1]] for start, stop, known in faults]
        self.newest, self.usual = self._recent(measured)
        self.inputs = self._known_ahead(series, times)
        self.had_rejected_input = self._rejected(series, times)
        self.weekday, self.holiday, self.beside_holiday, self.holiday_newest, self.year_end = self._days()

    def is_trusted(self, times: NDArray[np.int64], until: int, forecasts: bool = False) -> NDArray[np.bool_]:
        """Mark the times outside the long faults that were known before `until`.

        For `forecasts`, the days after such a fault are left out too, while the members still followed it.
        """
        trusted = np.ones(len(times), bool)
        following = (self.delay + self.spec.horizon - 1) * DAY_MINUTES * 60 * 10**6
        for start, last, revealed in self._retracted:
            if revealed < until:
                trusted &= (times < start) | (times > (revealed + following if forecasts else last))
        return trusted

    def share_lost(self, sound: int, bounds: list[int]) -> float:
        """Return how much of a window with `sound` readings a load lost to long gaps, from 0 to 1.

        Ordinary holes count for nothing, and nor do the days before a young series began.
        """
        if self.spec.target != "load" or not (self.measured_time[:1] < bounds[0]).any():
            return 0.0
        share = sound * self.spec.minutes * 60e6 / (bounds[1] - bounds[0])
        return max(1 - share / WHOLE_ENOUGH, 0.0)

    def _recent(self, measured: pd.Series) -> tuple[Floats, Floats]:
        """Return the value at the same time on the last visible day, and its median over a week."""
        by_wall = measured.set_axis(wall_minutes(measured.index, self.spec.market.clock))
        by_wall = by_wall[~by_wall.index.duplicated()]
        newest = self.wall - (self.lead + self.delay) * DAY_MINUTES
        days = [by_wall.reindex(newest - back * DAY_MINUTES).to_numpy() for back in range(RECENT_DAYS)]
        for stamps in self._retracted:
            start, last, revealed = wall_minutes(
                pd.to_datetime(stamps, unit="us", utc=True), self.spec.market.clock
            )
            known = self.issue - self.delay >= revealed // DAY_MINUTES
            walls = [newest - back * DAY_MINUTES for back in range(RECENT_DAYS)]
            faulty = [known & (start <= wall) & (wall <= last) for wall in walls]
            days = list(np.where(faulty, np.nan, days))
        return days[0], pd.DataFrame(np.column_stack(days)).median(axis=1).to_numpy()

    def _known_ahead(self, series: pd.DataFrame, times: pd.DatetimeIndex) -> dict[str, Floats]:
        """Return the inputs as each row's forecast saw them, with NaN at leads that they do not reach."""
        spec, inputs = self.spec, {}
        for name in input_names(series, spec):
            values = np.full(len(times), np.nan)
            for lead in range(spec.horizon):
                if (column := spec.column_at_lead(name, lead)) and column in series:
                    rows = self.lead == lead
                    values[rows] = _measured(series, column).reindex(times[rows])
            inputs[name] = values
        return inputs

    def _rejected(self, series: pd.DataFrame, times: pd.DatetimeIndex) -> NDArray[np.bool_]:
        """Tell which rows were forecast without an input that is known ahead, because it was rejected."""
        rejected = np.zeros(len(times), bool)
        for name, lead in product(self.inputs, range(self.spec.horizon)):
            if (column := self.spec.column_at_lead(name, lead)) and column in series:
                own = series["time"][series[flags.flag_column(column)] == flags.REJECTED]
                rejected |= (self.lead == lead) & times.isin(own)
        return rejected

    def _days(self) -> tuple[NDArray, ...]:
        days = self.wall // DAY_MINUTES
        first = int(self.issue.min()) - self.delay if len(days) else 0
        length = int(days.max(initial=first)) - first + 2
        calendar, at = Calendar.of(EPOCH + timedelta(first), length, self.spec.market.country), days - first
        holiday = calendar.holiday
        beside = ~holiday[at] & (holiday[at - 1] | holiday[at + 1])
        year_end = is_year_end(calendar.day_of_year)
        return calendar.weekday[at], holiday[at], beside, holiday[at - self.lead - self.delay], year_end[at]


def _measured(series: pd.DataFrame, name: str) -> pd.Series:
    rows = flags.is_measured(series, name).to_numpy()
    return pd.Series(series[name].to_numpy()[rows], pd.DatetimeIndex(series["time"])[rows])
