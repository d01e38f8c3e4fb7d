"""Joint paths over each forecast's horizon, from the members' blocks."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core.market import Market
from dayahead.core.names import SERIES, UNIT, Target
from dayahead.forecasting.combination.ensemble import scenarios
from dayahead.forecasting.runner import Block
from dayahead.pipeline.combine import members_of
from dayahead.pipeline.plan import Plan
from dayahead.storage.export import for_users


def paths_of(
    series: pd.DataFrame, plan: Plan, target: Target, blocks: Sequence[Iterable[tuple[str, Block]]]
) -> pd.DataFrame:
    """Return a target's joint paths, with a row for each time and a column for each path.

    `blocks` holds the blocks of each of the target's parts.
    """
    parts = [own for own, whose in plan.parts if whose == target]
    tables = []
    for part, own in zip(parts, blocks, strict=True):
        spec = part.specs[target]
        fitting = at_resolution(series, spec)
        members = members_of(fitting, part, target, own)
        tables.append(scenarios(members, fitting, spec, part.days, plan.settings.ensemble))
    return pd.concat(tables).sort_index()


def scenario_table(paths: pd.DataFrame, target: Target, market: Market) -> pd.DataFrame:
    """Return paths as a long table of `time`, `target`, `scenario`, `value`, `unit` and `series`."""
    table = {
        "time": paths.index.repeat(paths.shape[1]),
        "target": target,
        "scenario": np.tile(paths.columns, len(paths)),
        "value": paths.to_numpy().ravel(),
    }
    return for_users(pd.DataFrame(table), market).assign(**{UNIT: market.series[target].unit, SERIES: ""})
