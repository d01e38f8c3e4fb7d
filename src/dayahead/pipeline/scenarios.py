"""Joint paths over each forecast's horizon, from the members' blocks."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core.market import Market
from dayahead.core.names import Target
from dayahead.forecasting.combination.ensemble import scenarios
from dayahead.forecasting.runner import Block
from dayahead.pipeline.combine import members_of
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.request import Request
from dayahead.storage.export import check_file, for_users


def check_scenarios(request: Request) -> None:
    if (file := request.options.scenarios) is not None:
        check_file("--scenarios", file, [*map(str, request.files), *request.options.with_files])


def paths_of(
    series: pd.DataFrame, plan: Plan, target: Target, blocks: Sequence[Iterable[tuple[str, Block]]]
) -> pd.DataFrame:
    """A row for each time, and a column for each path. `blocks` are those of each of the target's parts."""
    parts = [own for own, whose in plan.parts if whose == target]
    tables = []
    for part, own in zip(parts, blocks, strict=True):
        spec = part.specs[target]
        fitting = at_resolution(series, spec)
        members = members_of(fitting, part, target, own)
        tables.append(scenarios(members, fitting, spec, part.days, plan.settings.ensemble))
    return pd.concat(tables).sort_index()


def scenario_table(paths: pd.DataFrame, target: Target, market: Market) -> pd.DataFrame:
    """As users get them: `time`, `target`, `scenario` and `value`."""
    table = {
        "time": paths.index.repeat(paths.shape[1]),
        "target": target,
        "scenario": np.tile(paths.columns, len(paths)),
        "value": paths.to_numpy().ravel(),
    }
    return for_users(pd.DataFrame(table), market)
