"""What is asked of the models, apart from the day. It alone decides what is known by a cut-off."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import Field

from dayahead.core.clock import EPOCH, day_start
from dayahead.core.market import ColumnSpec, Market
from dayahead.core.names import MINUTES, TARGETS, Cutoff, Target
from dayahead.schema import Strict

UNDESCRIBED = ColumnSpec()


def lead_column(name: str, days_ahead: int) -> str:
    """Name the column that holds an issued input as it stood `days_ahead` days before its usual cut-off."""
    return f"{name}@{days_ahead + 1}" if days_ahead else name


class ForecastSpec(Strict):
    """A target, market, cut-off and horizon, which together say what is visible for any day."""

    market: Market  # with its eras applied
    target: Target
    cutoff: Cutoff = "midnight"
    horizon: int = Field(default=1, ge=1, le=7)
    known_ahead: tuple[str, ...] = ()
    max_stale_days: int = 7
    without: tuple[str, ...] = ()  # columns that are late or absent, so that a replay lacks them too

    @property
    def minutes(self) -> int:
        return MINUTES[self.market.resolution]

    @property
    def cache_key(self) -> str:
        """Return the part of the spec that bears on the numbers, as JSON for cache keys."""
        labels = {"__all__": {"label", "unit"}}
        idle = ("name", "title", "credit", "files", "known_ahead", "closing_time", "places", "groups")
        market = dict.fromkeys(idle, True) | {"series": labels, "columns": labels}
        return self.model_dump_json(exclude={"market": market})

    essence = cache_key  # type: ignore[pydantic-field]  # its released name

    @property
    def outside(self) -> tuple[str, ...]:
        """The columns that are someone else's forecast of the target."""
        described = self.market.columns.items()
        return tuple(
            name for name, column in described if column.forecast_of == self.target and self.uses(name)
        )

    def uses(self, column: str) -> bool:
        """Return whether a column is an input to this target's forecast."""
        name = self.issued_input(column)[0]
        return name not in self.without and self.target in self._described(name).targets

    def is_issued(self, column: str) -> bool:
        """Return whether a column's values were chosen by their issue times."""
        return self._described(column).as_of is not None

    def issued_input(self, column: str) -> tuple[str, int]:
        """Return the input and the days ahead that `lead_column` made a column's name from."""
        name, _, number = column.rpartition("@")
        return (name, int(number) - 1) if number.isdigit() and self.is_issued(name) else (column, 0)

    def column_at_lead(self, name: str, days_ahead: int) -> str | None:
        """Return the column that holds an input for that day of the horizon, or None if it is not out."""
        column = lead_column(name, days_ahead) if self.is_issued(name) else name
        return column if (self.last_visible_day(column, EPOCH) - EPOCH).days >= days_ahead else None

    def last_visible_day(self, column: str, day: date) -> date:
        """Return the last delivery day of a column that the forecast for `day` may know."""
        name, days_ahead = self.issued_input(column)
        if self.is_issued(name):
            return day + timedelta(days_ahead)
        last_forecast = day + timedelta(self.horizon - 1)
        if column in self.known_ahead and column != self.target:
            return last_forecast
        return min(self._last_published_day(column, day), last_forecast)

    def is_hindsight(self, column: str, day: date) -> bool:
        """Tell whether a forecast sees more of a column than is proven to be out by the cut-off."""
        if self.is_issued(column):
            return self.cutoff == "gate" and self._described(column).as_of != "gate"
        return self.last_visible_day(column, day) > self._last_published_day(column, day)

    def arrives_by_step(self, column: str) -> bool:
        """Tell whether `step` may hand over a column's values during delivery. A rule forbids it."""
        return self._described(column).published_at is None

    def _last_published_day(self, column: str, day: date) -> date:
        rule = self._described(column)
        if rule.published_days_after is not None and rule.published_at is not None:
            if self.cutoff == "gate":
                return self.market.newest_day_out(rule.published_days_after, rule.published_at, day)
            # Where the issue clock is behind the market's, the day before is not over at the cut-off.
            cutoff = self.cutoff_time(day).astimezone(ZoneInfo(self.market.issue_clock))
            still_to_come = cutoff.date() < day and rule.published_at > cutoff.time()
            return day - timedelta(1 + rule.published_days_after + still_to_come)
        if self.cutoff != "gate":
            return day - timedelta(1)
        for target in TARGETS:
            if column == target and target in self.market.series:
                return self.market.last_published_day(target, day)
        # Nothing says when this column is published, so the day of issue is held back.
        return day - timedelta(2)

    def _described(self, column: str) -> ColumnSpec:
        return UNDESCRIBED if column in TARGETS else self.market.columns.get(column, UNDESCRIBED)

    def visible_until(self, column: str, day: date) -> datetime:
        """Return the instant at which `last_visible_day` ends."""
        return day_start(self.last_visible_day(column, day) + timedelta(1), self.market.clock)

    def cutoff_time(self, day: date) -> datetime:
        """Return the instant of a day's cut-off: the issue time for `gate`, or else the day's start."""
        return self.market.issued_at(day) if self.cutoff == "gate" else day_start(day, self.market.clock)
