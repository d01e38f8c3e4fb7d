"""What a portfolio's run leaves behind: its folder with the report, and its entry in the record."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.notices import Topic, topic_of
from dayahead.pipeline.portfolio import results
from dayahead.pipeline.portfolio.distributions import HIGH, LOW
from dayahead.pipeline.portfolio.intake import Intake
from dayahead.pipeline.portfolio.notices import portfolio_notices
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.run import PortfolioForecast
from dayahead.pipeline.portfolio.shards import SeriesForecast
from dayahead.pipeline.portfolio.totals import TotalForecast
from dayahead.pipeline.report import PAGE, RESULTS
from dayahead.reporting.portfolio import PortfolioReport, SeriesChart, portfolio_digest, render_portfolio
from dayahead.reporting.summary_schema import Digest
from dayahead.storage.atomic import write_bytes
from dayahead.storage.export import for_users, write_output
from dayahead.storage.home import Home
from dayahead.storage.keys import code_version, digest
from dayahead.storage.tables import write_table

SERIES_FILE = "series.csv"
CHART_DAYS = 7  # before the last forecast


@dataclass(frozen=True)
class PortfolioOutcome:
    """A portfolio's forecast with its tables, and what the user should know."""

    forecast: PortfolioForecast
    results: pd.DataFrame
    series: pd.DataFrame
    warnings: list[str]
    notes: list[str]

    @classmethod
    def of(cls, forecast: PortfolioForecast, intake: Intake, now: datetime) -> "PortfolioOutcome":
        series = results.series_table(forecast)
        notes = [text for text in intake.notices if topic_of(text) in (Topic.NOTE, Topic.ASSUMPTION)]
        warnings = [text for text in intake.notices if text not in notes]
        warnings = [*portfolio_notices(forecast, series, intake, now), *warnings]
        return cls(forecast, results.result_table(forecast), series, warnings, notes)

    def total_readings(self) -> pd.DataFrame:
        """Return the total's recent actuals as a cleaned series, for scoring the issued forecasts."""
        values = self.forecast.totals[0].readings
        marks = np.where(np.isnan(values), flags.MISSING, flags.OBSERVED)
        times = self.forecast.plan.recent.times
        return pd.DataFrame({"time": times, "load": values, flags.flag_column("load"): marks})


def write_run(home: Home, outcome: PortfolioOutcome, drift: list[str]) -> tuple[Path, Digest]:
    """Write the results, the table of series and the page. Return their folder and the report in short."""
    plan = outcome.forecast.plan
    report = _report(outcome, drift)
    content = pd.util.hash_pandas_object(outcome.results[["forecast", "q95", "actual"]]).to_numpy().tobytes()
    key = digest(code_version(), content, outcome.series.to_csv(), report.warnings, report.notes)
    name = f"backfill-{plan.days[0]}-to-{plan.days[-1]}" if plan.is_backfill else f"forecast-{plan.days[0]}"
    folder = home.runs / plan.market.name / f"{name}-{key[:10]}"
    write_table(folder / RESULTS, outcome.results)
    write_output(for_users(outcome.series, plan.market), str(folder / SERIES_FILE))
    write_bytes(folder / PAGE, render_portfolio(report).encode())
    return folder, portfolio_digest(report)


def _report(outcome: PortfolioOutcome, drift: list[str]) -> PortfolioReport:
    forecast, plan = outcome.forecast, outcome.forecast.plan
    recent, total = plan.recent, forecast.totals[0]
    shown = slice(recent.rows(recent.number(plan.days[-1]) - CHART_DAYS).start, None)
    every: list[SeriesForecast | TotalForecast] = [*forecast.totals, *forecast.series]
    rows = outcome.results
    return PortfolioReport(
        kind="backfill" if plan.is_backfill else "forecast",
        market=plan.market,
        first=plan.days[0],
        last=plan.last_day,
        cutoff=plan.spec.cutoff,
        table=outcome.series,
        total=rows[rows["series"] == total.name],
        weights=total.weights,
        times=recent.times[shown].tz_convert(plan.market.clock),
        charts={own.name: _chart(own, shown, plan) for own in every},
        warnings=[*outcome.warnings, *drift],
        notes=outcome.notes,
    )


def _chart(own: SeriesForecast | TotalForecast, shown: slice, plan: PortfolioPlan) -> SeriesChart:
    bounds = np.full((2, len(plan.recent.times)), np.nan)
    bounds[:, plan.asked_rows] = own.figures.values[:, [LOW, HIGH]].T
    partly = (
        own.partly_read[shown] if isinstance(own, TotalForecast) else np.full(len(bounds[0, shown]), np.nan)
    )
    return SeriesChart(own.readings[shown], partly, results.points_of(own, plan)[shown], *bounds[:, shown])
