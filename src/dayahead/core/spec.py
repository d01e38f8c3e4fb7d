"""What is asked of the models, apart from the day."""

from datetime import date, datetime, timedelta

from pydantic import Field

from dayahead.core.clock import day_start
from dayahead.core.market import Market
from dayahead.core.names import MINUTES, TARGETS, Cutoff, Target
from dayahead.schema import Strict


class ForecastSpec(Strict):
    market: Market  # with its eras applied
    target: Target
    cutoff: Cutoff = "midnight"
    horizon: int = Field(default=1, ge=1, le=7)
    known_ahead: tuple[str, ...] = ()
    max_stale_days: int = 7

    @property
    def minutes(self) -> int:
        return MINUTES[self.market.resolution]

    @property
    def essence(self) -> str:
        """All that bears on the numbers, for cache keys: no names, labels or units."""
        labels = {"__all__": {"label", "unit"}}
        market = dict.fromkeys(("name", "title", "credit", "files", "known_ahead"), True) | {"series": labels}
        return self.model_dump_json(exclude={"market": market})

    def last_visible_day(self, column: str, day: date) -> date:
        """The last delivery day of a column that the forecast for `day` may know."""
        if column in self.known_ahead and column != self.target:
            return day + timedelta(self.horizon - 1)
        if self.cutoff != "gate":
            return day - timedelta(1)
        for target in TARGETS:
            if column == target and target in self.market.series:
                return self.market.last_published_day(target, day)
        # Nothing says when a further column is published, so the day of issue is held back.
        return day - timedelta(2)

    def visible_until(self, column: str, day: date) -> datetime:
        """The end of `last_visible_day`."""
        return day_start(self.last_visible_day(column, day) + timedelta(1), self.market.clock)

    def cutoff_time(self, day: date) -> datetime:
        return self.market.issued_at(day) if self.cutoff == "gate" else day_start(day, self.market.clock)
