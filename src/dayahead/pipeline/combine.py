"""The combine stage: the ensemble for a stretch of days, from the members' blocks."""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from dayahead.cleaning.coarsening import at_resolution
from dayahead.core.names import Target
from dayahead.forecasting.combination.ensemble import Combined, combine
from dayahead.forecasting.outside import outside_forecasts
from dayahead.forecasting.runner import Block
from dayahead.pipeline.plan import Plan


def combine_days(
    series: pd.DataFrame, plan: Plan, target: Target, days: list[date], blocks: Iterable[tuple[str, Block]]
) -> Combined:
    spec = plan.specs[target]
    series = at_resolution(series, spec)
    return combine(members_of(series, plan, target, blocks), series, spec, days, plan.settings.ensemble)


def members_of(
    series: pd.DataFrame, plan: Plan, target: Target, blocks: Iterable[tuple[str, Block]]
) -> dict[str, pd.DataFrame]:
    """The models' forecasts, and outside ones for the same days."""
    return by_model(blocks)[0] | outside_forecasts(series, plan.specs[target], plan.with_windows(plan.days))


def by_model(
    blocks: Iterable[tuple[str, Block]],
) -> tuple[dict[str, pd.DataFrame], dict[str, dict[date, str]]]:
    """Each model's blocks as one table, and the days that it was left out of."""
    tables: dict[str, list[pd.DataFrame]] = {}
    missed: dict[str, dict[date, str]] = {}
    for name, block in blocks:
        tables.setdefault(name, []).append(block.forecasts)
        missed.setdefault(name, {}).update(block.left_out)
    columns = ["day", "time", "forecast"]
    return {name: pd.concat(parts, ignore_index=True)[columns] for name, parts in tables.items()}, missed
