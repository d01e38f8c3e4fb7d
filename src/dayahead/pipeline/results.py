"""Assembles the long result table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.names import ENSEMBLE, RESULT_COLUMNS, Target
from dayahead.core.spec import ForecastSpec
from dayahead.errors import DayaheadError
from dayahead.forecasting.combination.ensemble import Combined
from dayahead.forecasting.runner import Block
from dayahead.pipeline.combine import by_model
from dayahead.pipeline.plan import Plan
from dayahead.storage.export import for_users


@dataclass(frozen=True)
class Outcome:
    """All that was computed for one target."""

    members: dict[str, pd.DataFrame]  # with the window's days
    left_out: dict[str, dict[date, str]]
    combined: Combined


def outcome_of(blocks: Iterable[tuple[str, Block]], ensembles: Sequence[Combined]) -> Outcome:
    forecasts = pd.concat([part.forecasts for part in ensembles], ignore_index=True)
    weights = pd.concat([part.weights for part in ensembles], ignore_index=True)
    return Outcome(*by_model(blocks), Combined(forecasts, weights))


def result_table(
    outcome: Outcome, series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date]
) -> pd.DataFrame:
    """Times are on the market's clock. Only observed values count as actuals."""
    wanted = np.array(days, "datetime64[us]")
    tables = {ENSEMBLE: outcome.combined.forecasts, **outcome.members}
    table = pd.concat(
        [rows[rows["day"].isin(wanted)].assign(model=name) for name, rows in tables.items()],
        ignore_index=True,
    )
    actual = flags.actuals(series, spec.target).reindex(table["time"]).to_numpy()
    cutoffs = pd.to_datetime([spec.cutoff_time(day) for day in days], utc=True).as_unit("us")
    cutoff = table["time"] if spec.cutoff == "step" else cutoffs[np.searchsorted(wanted, table["day"])]
    table = table.assign(target=spec.target, actual=actual, cutoff=cutoff)[RESULT_COLUMNS]
    return for_users(table, spec.market)


def visible_replay(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> pd.DataFrame:
    """The recent days before a daily forecast, as far as their actuals were out at its cut-off."""
    table = result_table(outcome, series, plan.specs[target], plan.replay_days())
    return table[table["time"] < _visible_end(plan, target)].reset_index(drop=True)


def visible_series(series: pd.DataFrame, plan: Plan, target: Target) -> pd.DataFrame:
    """For a daily forecast, the series up to the target's cut-off."""
    return series if plan.is_backfill else series[series["time"] < _visible_end(plan, target)]


def _visible_end(plan: Plan, target: Target) -> datetime:
    return plan.specs[target].visible_until(target, plan.days[0])


def left_out(outcome: Outcome, plan: Plan) -> dict[str, str]:
    """The models that missed any day asked for, and why."""
    reasons = {}
    for name, days in outcome.left_out.items():
        missed = sorted(days.keys() & plan.days)
        if missed:
            when = f" ({span(missed, plan)})" if len(missed) < len(plan.days) else ""
            reasons[name] = days[missed[-1]] + when
    return reasons


def failures(outcomes: Mapping[Target, Outcome], plan: Plan) -> dict[str, str]:
    """Targets that no model could forecast. The run fails if that is all of them."""
    failed: dict[str, str] = {}
    for target, outcome in outcomes.items():
        if own_days(outcome, plan).empty:
            reasons = "; ".join(f"{name} {why}" for name, why in left_out(outcome, plan).items())
            failed[target] = f"No model could forecast {target}: {reasons}. Choose other --models."
    if len(failed) == len(outcomes):
        raise DayaheadError(" ".join(failed.values()))
    return failed


def own_days(outcome: Outcome, plan: Plan) -> pd.DataFrame:
    table = outcome.combined.forecasts
    return table[table["day"] >= pd.Timestamp(plan.days[0])]


def span(days: Sequence[date], plan: Plan) -> str:
    if len(days) == 1:
        return str(days[0])
    return f"{len(days)} of {len(plan.days)} days, between {days[0]} and {days[-1]}"
