"""The order of a portfolio's stages. A driver decides where the shards and the totals are computed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from dayahead.core.names import TOTAL
from dayahead.errors import InputError
from dayahead.pipeline.portfolio.intake import Intake
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.reconcile import reconcile
from dayahead.pipeline.portfolio.shards import (
    SeriesForecast,
    Shard,
    ShardResult,
    failed_series,
)
from dayahead.pipeline.portfolio.totals import (
    TotalForecast,
    TotalInputs,
    borrow_shapes,
    total_inputs,
)


class PortfolioDriver(Protocol):
    """Each call gives its results in the order of its arguments, so that sums never depend on timing."""

    def shards(self, shards: list[Shard], plan: PortfolioPlan) -> Iterable[ShardResult]: ...

    def totals(self, totals: list[TotalInputs], plan: PortfolioPlan) -> Iterable[TotalForecast]: ...


@dataclass(frozen=True)
class PortfolioForecast:
    plan: PortfolioPlan
    series: list[SeriesForecast]  # by name
    totals: list[TotalForecast]  # the total, and then the groups by name


def forecast_portfolio(intake: Intake, driver: PortfolioDriver) -> PortfolioForecast:
    """Forecast every series, then the totals, and make them add up."""
    plan, whole = intake.plan, ShardResult([], {})
    for result in driver.shards(intake.shards, plan):
        whole.series += result.series
        for name, sums in result.sums.items():
            whole.add_sums(name, sums)
    failed = [failed_series(name, *own, plan) for name, own in intake.unreadable.items()]
    series = sorted([*whole.series, *failed], key=lambda own: own.name)
    borrow_shapes(series, plan)
    if not any(own.member[plan.asked_rows].any() for own in series):
        causes = "".join(f" {own.name}: {own.reason}" for own in series[:1] if own.reason)
        raise InputError(
            f"No series belongs to the portfolio on {plan.days[-1]}.{causes} "
            "Choose a day after its readings begin, or supply more data."
        )
    names = sorted(whole.sums, key=lambda name: (name != TOTAL, name))
    members = {name: [own for own in series if name in (TOTAL, *own.groups)] for name in names}
    inputs = [total_inputs(name, members[name], whole.sums[name], plan) for name in names]
    totals = list(driver.totals(inputs, plan))
    reconcile(series, totals, plan)
    return PortfolioForecast(plan, series, totals)
