"""The train stage: one model's forecasts for a month's days."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from dayahead.cleaning.coarsening import at_resolution
from dayahead.core.names import Target
from dayahead.forecasting.ranking import lags_of
from dayahead.forecasting.runner import NO_LAGS, Block, Lags, Runner
from dayahead.pipeline.plan import Plan
from dayahead.view import Floats


def lags_for(plan: Plan, target: Target, name: str, ranking: pd.DataFrame | None) -> Lags:
    return lags_of(ranking, target) if ranking is not None and name in plan.selecting else NO_LAGS


def train_month(
    series: pd.DataFrame,
    plan: Plan,
    target: Target,
    name: str,
    days: list[date],
    lags: Lags,
    known: Mapping[str, Floats] | None = None,
) -> tuple[Block, Runner]:
    """`known` holds earlier forecasts by the digest of their view. The runner still has the month's fit."""
    spec = plan.specs[target]
    runner = Runner(plan.settings.model(name), at_resolution(series, spec), spec)
    return runner.run(days, lags, known), runner
