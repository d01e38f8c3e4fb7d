"""What a portfolio's run is to do, and the one grid of intervals that all its series are laid on."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, EPOCH, intervals, wall_minutes
from dayahead.core.spec import ForecastSpec
from dayahead.pipeline.plan import REPLAY_DAYS, Workload
from dayahead.pipeline.request import Kind, Request
from dayahead.settings import Settings
from dayahead.storage.home import Home
from dayahead.view import Floats

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
LEAD_IN_DAYS = 35  # of readings before the oldest forecast, for its intervals and for new series


@dataclass(frozen=True, eq=False)
class Timeline:
    """Every interval of a stretch of days. Days are numbered from the first."""

    first: date
    times: pd.DatetimeIndex
    day: Ints  # of each interval
    slot: Ints  # its place in that day, by the clock
    starts: Ints  # each day's first interval, and then the number of intervals
    slots: int

    @property
    def days(self) -> int:
        return len(self.starts) - 1

    def number(self, day: date) -> int:
        return (day - self.first).days

    def rows(self, first: int, days: int = 1) -> slice:
        """Return the intervals of some days, as far as the timeline has them."""
        starts, last = self.starts, len(self.starts) - 1
        return slice(int(starts[min(max(first, 0), last)]), int(starts[min(max(first + days, 0), last)]))

    def aligned(self, cleaned: pd.DataFrame) -> pd.DataFrame:
        """Return a cleaned series with a row for every interval. The rows that it lacks are missing."""
        step = self.times[1] - self.times[0]
        offset = (cleaned["time"].iloc[0] - self.times[0]) // step
        here = slice(*np.clip([offset, offset + len(cleaned)], 0, len(self.times)))
        there = slice(here.start - offset, here.stop - offset)
        columns: dict[str, Floats | pd.Categorical] = {}
        for name in flags.value_columns(list(cleaned.columns)):
            values = np.full(len(self.times), np.nan)
            codes = np.full(len(self.times), flags.ALL.index(flags.MISSING), np.int8)
            if here.stop > here.start:
                values[here] = cleaned[name].to_numpy()[there]
                codes[here] = cleaned[flags.flag_column(name)].array.codes[there]
            columns |= flagged(name, values, codes)
        return pd.DataFrame({"time": self.times, **columns}, copy=False)

    def blank(self, name: str) -> dict[str, Floats | pd.Categorical]:
        """Return a column with no values, and its flags."""
        size = len(self.times)
        return flagged(name, np.full(size, np.nan), np.full(size, flags.ALL.index(flags.MISSING), np.int8))


def flagged(name: str, values: Floats, codes: NDArray[np.int8]) -> dict[str, Floats | pd.Categorical]:
    """Return a column of a cleaned series and its flags. `codes` are positions in `flags.ALL`."""
    return {name: values, flags.flag_column(name): pd.Categorical.from_codes(codes, dtype=_flag_type())}


@lru_cache(maxsize=1)
def _flag_type() -> pd.CategoricalDtype:
    return pd.CategoricalDtype(list(flags.ALL))


@lru_cache(maxsize=4)
def timeline_of(first: date, last: date, clock: str, minutes: int) -> Timeline:
    days = (last - first).days + 1
    times = intervals(first, days, clock, minutes)
    day, minute = np.divmod(wall_minutes(times, clock) - (first - EPOCH).days * DAY_MINUTES, DAY_MINUTES)
    starts = np.searchsorted(day, np.arange(days + 1))
    return Timeline(first, times, day, minute // minutes, starts, DAY_MINUTES // minutes)


def state_folder(home: Home, request: Request) -> Path:
    """Return where running state is kept. Files share a folder, so that a renamed export finds its own."""
    return home.cache / (request.market.name if request.market else "files") / "portfolio"


class PortfolioPlan(Workload):
    """The days, models and settings of a run. It holds no readings, so it is cheap to send to a worker."""

    def __init__(
        self,
        spec: ForecastSpec,
        days: list[date],
        first_reading: date,
        settings: Settings,
        models: tuple[str, ...],
        total_models: tuple[str, ...],
        *,
        kind: Kind,
        correctors: tuple[str, ...] = (),
        with_paths: bool = False,
        state: Path | None = None,
    ) -> None:
        # A window of its own, since each day in it is a forecast more for every series.
        ensemble = settings.ensemble.model_copy(update={"window_days": settings.portfolio.window_days})
        settings = settings.model_copy(update={"ensemble": ensemble})
        super().__init__(kind == "backfill", spec.market, days, {"load": spec}, models, settings)
        self.spec, self.only_cleans = spec, kind == "clean"
        self.total_models = total_models  # `models` are those of each series and each group
        self.correctors = correctors  # further models for a series that someone else has forecast
        self.with_paths = with_paths
        self.state = state  # the folder of running state, or None to keep none
        # Weights and intervals are learned from the forecasts before those days, so they are made too.
        self.issues = [*self.window(days[0]), *days]
        self.delay = (days[0] - spec.last_visible_day("load", days[0])).days
        self.recent_day = self.issues[0] - timedelta(LEAD_IN_DAYS)
        self.first_day = min(first_reading, self.recent_day)

    @property
    def timeline(self) -> Timeline:
        """All the history, and the days to forecast."""
        return timeline_of(self.first_day, self.last_day, self.market.clock, self.spec.minutes)

    @property
    def recent(self) -> Timeline:
        """The end of the timeline, on which results are laid: all the issues, and a lead-in."""
        return timeline_of(self.recent_day, self.last_day, self.market.clock, self.spec.minutes)

    @cached_property
    def issue_rows(self) -> list[slice]:
        """The intervals of `recent` that each issue forecasts."""
        return [self.recent.rows(self.recent.number(day), self.spec.horizon) for day in self.issues]

    @property
    def asked(self) -> range:
        """The positions in `issues` of the days that were asked for."""
        return range(len(self.issues) - len(self.days), len(self.issues))

    @property
    def replayed(self) -> list[int]:
        """The issues before a daily forecast on which its report shows how good it has been."""
        earlier = range(0) if self.is_backfill else range(self.asked[0] // 3, self.asked[0])
        return [issue for issue in earlier if (self.days[0] - self.issues[issue]).days <= REPLAY_DAYS]

    @property
    def asked_rows(self) -> slice:
        return slice(self.issue_rows[self.asked[0]].start, self.issue_rows[-1].stop)

    def among_asked(self, issue: int) -> slice:
        """Return an issue's intervals, counted from the first that was asked for."""
        rows, start = self.issue_rows[issue], self.asked_rows.start
        return slice(rows.start - start, rows.stop - start)

    def by_interval(self, by_issue: NDArray, before: object) -> NDArray:
        """Spread a value for each issue over the intervals of `recent`. The lead-in gets `before`."""
        sizes = [rows.stop - rows.start for rows in self.issue_rows]
        lead_in = np.full(self.issue_rows[0].start, before, by_issue.dtype)
        return np.concatenate([lead_in, by_issue.repeat(sizes)])

    def newest_days(self, timeline: Timeline) -> Ints:
        """Return the number of the last day that each issue may see."""
        return timeline.number(self.issues[0]) - self.delay + self.spec.horizon * np.arange(len(self.issues))
