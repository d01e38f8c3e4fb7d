"""The train stage: a family of models' forecasts for a month's days."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from dayahead.cleaning.coarsening import at_resolution
from dayahead.core.names import Target
from dayahead.forecasting.ranking import lags_of
from dayahead.forecasting.runner import NO_LAGS, Block, Fits, Job, Lags, Runner, run_together
from dayahead.pipeline.plan import Plan
from dayahead.view import Floats


def lags_for(plan: Plan, target: Target, name: str, ranking: pd.DataFrame | None) -> Lags:
    return lags_of(ranking, target) if ranking is not None and name in plan.selecting else NO_LAGS


class Asked(NamedTuple):
    """What one model brings to its family's month."""

    name: str
    lags: Lags
    known: Mapping[str, Floats] = {}  # earlier forecasts, by the digest of their view
    fits: Fits | None = None


def train_family(
    series: pd.DataFrame, plan: Plan, target: Target, family: Sequence[Asked], days: list[date]
) -> list[tuple[Block, Runner]]:
    """Each model's block, and its runner, which still has the month's fit."""
    spec = plan.specs[target]
    series = at_resolution(series, spec)
    shared: dict[Any, Any] = {}
    jobs = [
        Job(Runner(plan.settings.model(name), series, spec, fits, shared), lags, known)
        for name, lags, known, fits in family
    ]
    return [(block, job.runner) for block, job in zip(run_together(jobs, days), jobs, strict=True)]
