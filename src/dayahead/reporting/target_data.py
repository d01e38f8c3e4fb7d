"""One target's tables, cut to what the page and the summary both show."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.names import ENSEMBLE
from dayahead.core.notices import DEGRADING, topic_of
from dayahead.core.spec import ForecastSpec
from dayahead.evaluation.baselines import best_baseline
from dayahead.evaluation.panel import Panel
from dayahead.reporting import wording
from dayahead.reporting.content import Report, TargetReport

WEEK = pd.Timedelta(days=7)
LEAD_IN = pd.Timedelta(days=2)  # of readings in a chart, before the forecast; set by judgement


@dataclass(frozen=True, eq=False)
class Subject:
    """One target of a report, with the tables that its figures and sentences are made from."""

    report: Report
    part: TargetReport

    @property
    def clock(self) -> str:
        return self.report.market.clock

    @property
    def zone(self) -> str:
        return wording.zone_name(self.clock)

    @property
    def is_backfill(self) -> bool:
        return self.report.kind == "backfill"

    @property
    def spans_days(self) -> bool:
        return self.report.first != self.report.last

    @property
    def warnings(self) -> list[str]:
        """The target's warnings, apart from those that the run's status already gives."""
        return [warning for warning in self.part.warnings if topic_of(warning) not in DEGRADING]

    @property
    def axis_title(self) -> str:
        return wording.titled(self.part.target.capitalize(), self.part.unit)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """The ensemble's rows, by time on the market's clock."""
        results = self.part.results
        return self.by_time(results[results["model"] == ENSEMBLE])

    @cached_property
    def latest(self) -> pd.DataFrame:
        """The ensemble's last seven days, which is all of a daily forecast."""
        days = self.forecast.index.tz_localize(None).normalize()
        return self.forecast[days > days.max() - WEEK]

    @cached_property
    def paths(self) -> pd.DataFrame | None:
        return None if self.part.paths is None else self.part.paths.tz_convert(self.clock)

    @cached_property
    def readings(self) -> pd.DataFrame:
        """The target's `value` and `flag`, up to the last reading that the forecast could see."""
        series, target = self.part.series, self.part.target
        frame = pd.DataFrame(
            {"time": series["time"], "value": series[target], "flag": series[flags.flag_column(target)]}
        )
        spec = ForecastSpec(market=self.report.market, target=target, cutoff=self.report.cutoff)
        frame = self.by_time(frame[frame["time"] < spec.visible_until(target, self.report.first)])
        end = frame.index[frame["flag"].isin(flags.MEASURED)].max()
        return frame[frame.index <= end]

    @cached_property
    def history(self) -> pd.DataFrame:
        """The last week of `readings`."""
        return self.readings[self.readings.index > self.readings.index.max() - WEEK]

    @property
    def lead_in(self) -> pd.DataFrame:
        """The part of `history` that a chart shows: short, to leave the forecast room."""
        history = self.history.iloc[:0] if self.is_backfill else self.history
        return history[history.index > history.index.max() - LEAD_IN]

    @cached_property
    def step(self) -> pd.Timedelta:
        return self.latest.index.to_series().diff().min()

    @cached_property
    def panel(self) -> Panel | None:
        panel = Panel.of(self.part.scored, self.clock) if len(self.part.scored) else None
        return panel if panel and panel.forecasts else None

    @cached_property
    def scores(self) -> dict[str, dict[str, float]]:
        """The leaderboard by model, best first."""
        return {row["model"]: row for row in self.part.leaderboard.to_dict("records")}

    @cached_property
    def selected_lags(self) -> pd.DataFrame:
        """The lags that have a rank, best first, then those that have only a step rank."""
        lags = self.part.lags
        if lags.empty:
            return lags
        ranks = lags.filter(["rank", "step_rank"])
        ranks = ranks.where(ranks > 0).dropna(how="all")
        return lags.loc[ranks.sort_values(list(ranks)).index]

    @property
    def baseline(self) -> str | None:
        return best_baseline(self.scores)

    @cached_property
    def decimals(self) -> int:
        return wording.decimals_for(float(np.abs(self.forecast["forecast"]).quantile(0.9)))

    @property
    def error_decimals(self) -> int:
        return min(self.decimals + 1, max(self.decimals, 2))

    def amount(self, value: float) -> str:
        """Format a value with the target's unit and decimals."""
        return wording.amount(value, self.part.unit, self.decimals)

    def by_time(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows indexed and sorted by time on the market's clock."""
        return rows.set_index(pd.DatetimeIndex(rows["time"]).tz_convert(self.clock)).sort_index()


def subjects_of(report: Report) -> list[Subject]:
    """Return a subject for each target. The page and the summary can share them, and so their work."""
    return [Subject(report, part) for part in report.targets]
