"""Assembles the long result table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core import flags
from dayahead.core.names import ENSEMBLE, MEAN, RESULT_COLUMNS, SERIES, UNIT, Target
from dayahead.core.notices import Notice, topic_of
from dayahead.core.renamed import takes_released_keywords
from dayahead.core.spec import ForecastSpec
from dayahead.errors import DayaheadError
from dayahead.forecasting.combination.ensemble import Combined
from dayahead.forecasting.outside import outside_forecasts
from dayahead.forecasting.runner import Block
from dayahead.pipeline.combine import by_model
from dayahead.pipeline.ingest.availability import some_days
from dayahead.pipeline.plan import Plan
from dayahead.storage.export import for_users


@dataclass(frozen=True)
class Outcome:
    """All that was computed for one target."""

    members: dict[str, pd.DataFrame]
    left_out: dict[str, dict[date, str]]
    combined: Combined


class Part(NamedTuple):
    """What was computed for one of a plan's parts."""

    blocks: Iterable[tuple[str, Block]]
    ensembles: Sequence[Combined]


def outcome_of(plan: Plan, target: Target, parts: Sequence[Part]) -> Outcome:
    """Join the parts of a target's plan. Each day comes from its own part, and not from another's window."""
    plans = [own for own, whose in plan.parts if whose == target]
    blocks = []
    for own, part in zip(plans, parts, strict=True):
        days = {day for year in own.ensemble_days.values() for day in year}
        tables, missed = by_model(part.blocks)
        blocks += [(name, _only(Block(table, missed[name]), days)) for name, table in tables.items()]
    members, missed = by_model(blocks)
    in_order = {name: table.sort_values("time", ignore_index=True) for name, table in members.items()}
    return Outcome(in_order, missed, Combined.joined([one for part in parts for one in part.ensembles]))


def _only(block: Block, days: set[date]) -> Block:
    rows = block.forecasts[np.isin(block.forecasts["day"], np.array(sorted(days), "datetime64[us]"))]
    return Block(rows, {day: why for day, why in block.left_out.items() if day in days})


@takes_released_keywords
def result_table(
    outcome: Outcome, series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date]
) -> pd.DataFrame:
    """Return a target's result rows for some days, with times on the market's clock.

    Only observed values count as actuals.
    """
    series = at_resolution(series, spec)
    wanted = np.array(days, "datetime64[us]")
    tables = {
        ENSEMBLE: outcome.combined.forecasts,
        **outcome.members,
        **outside_forecasts(series, spec, days),
    }
    table = pd.concat(tables, names=["model", None])
    table = table[np.isin(table["day"], wanted)].reset_index("model").reset_index(drop=True)
    actual = flags.actuals(series, spec.target).reindex(table["time"]).to_numpy()
    cutoffs = pd.to_datetime([spec.cutoff_time(day) for day in days], utc=True).as_unit("us")
    cutoff = table["time"] if spec.cutoff == "step" else cutoffs[np.searchsorted(wanted, table["day"])]
    table = table.assign(target=spec.target, actual=actual, cutoff=cutoff)
    further = {name: table[name] for name in outcome.combined.further_quantiles}
    added = {MEAN: table[MEAN], UNIT: spec.market.series[spec.target].unit, SERIES: "", **further}
    return for_users(table[RESULT_COLUMNS], spec.market).assign(**added)


def visible_replay(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> pd.DataFrame:
    """Return the results of the days before a daily forecast, as far as their actuals were out."""
    table = result_table(outcome, series, plan.specs[target], plan.replay_days())
    return table[table["time"] < _visible_end(plan, target)].reset_index(drop=True)


def visible_series(series: pd.DataFrame, plan: Plan, target: Target) -> pd.DataFrame:
    """Return the series up to the target's cut-off, or all of it for a backfill."""
    return series if plan.is_backfill else series[series["time"] < _visible_end(plan, target)]


def _visible_end(plan: Plan, target: Target) -> datetime:
    return plan.specs[target].visible_until(target, plan.days[0])


def left_out(outcome: Outcome, plan: Plan) -> dict[str, str]:
    """Return the models that missed any day that was asked for, and why."""
    reasons: dict[str, str] = {}
    for name, days in outcome.left_out.items():
        missed = sorted(days.keys() & plan.days)
        if missed:
            when = f" ({some_days(missed, plan.days)})" if len(missed) < len(plan.days) else ""
            reasons[name] = Notice(days[missed[-1]] + when, topic_of(days[missed[-1]]))
    return reasons


def failures(outcomes: Mapping[Target, Outcome], plan: Plan) -> dict[str, str]:
    """Return the targets that no model could forecast, and why. Raise an error if that is all of them."""
    failed: dict[str, str] = {}
    for target, outcome in outcomes.items():
        if own_days(outcome, plan).empty:
            reasons = "; ".join(f"{name} {why}" for name, why in left_out(outcome, plan).items())
            failed[target] = f"No model could forecast {target}: {reasons}. Choose other --models."
    if len(failed) == len(outcomes):
        raise DayaheadError(" ".join(failed.values()))
    return failed


def own_days(outcome: Outcome, plan: Plan) -> pd.DataFrame:
    """Return the ensemble's rows without the replayed days before the first one asked for."""
    table = outcome.combined.forecasts
    return table[table["day"] >= pd.Timestamp(plan.days[0])]
