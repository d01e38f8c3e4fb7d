"""Assembles the long result table, and says what a user should know about it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from dayahead.cleaning import flags
from dayahead.combination.ensemble import Combined
from dayahead.engine import Block
from dayahead.errors import DayaheadError
from dayahead.export import for_users
from dayahead.history import History
from dayahead.plan import Plan, hours_behind
from dayahead.question import Question
from dayahead.vocabulary import ENSEMBLE, RESULT_COLUMNS, Target

TRUSTED_RECORD_DAYS = 28


@dataclass(frozen=True)
class Outcome:
    """All that was computed for one target."""

    members: dict[str, pd.DataFrame]  # with the window's days
    left_out: dict[str, dict[date, str]]
    combined: Combined


def by_model(
    blocks: Iterable[tuple[str, Block]],
) -> tuple[dict[str, pd.DataFrame], dict[str, dict[date, str]]]:
    """Each model's blocks as one table, and the days that it was left out of."""
    tables: dict[str, list[pd.DataFrame]] = {}
    missed: dict[str, dict[date, str]] = {}
    for name, block in blocks:
        tables.setdefault(name, []).append(block.forecasts[["day", "time", "forecast"]])
        missed.setdefault(name, {}).update(block.left_out)
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}, missed


def result_table(
    outcome: Outcome, series: pd.DataFrame, question: Question, days: Sequence[date]
) -> pd.DataFrame:
    """Times are on the market's clock. Only observed values count as actuals."""
    wanted = np.array(days, "datetime64[us]")
    tables = {ENSEMBLE: outcome.combined.forecasts, **outcome.members}
    table = pd.concat(
        [rows[rows["day"].isin(wanted)].assign(model=name) for name, rows in tables.items()],
        ignore_index=True,
    )
    actual = flags.actuals(series, question.target).reindex(table["time"]).to_numpy()
    cutoffs = pd.to_datetime([question.cutoff_time(day) for day in days], utc=True).as_unit("us")
    cutoff = table["time"] if question.cutoff == "step" else cutoffs[np.searchsorted(wanted, table["day"])]
    table = table.assign(target=question.target, actual=actual, cutoff=cutoff)[RESULT_COLUMNS]
    return for_users(table, question.market)


def visible_replay(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> pd.DataFrame:
    """The recent days before a daily forecast, as far as their actuals were out at its cut-off."""
    table = result_table(outcome, series, plan.questions[target], plan.replay_days())
    return table[table["time"] < _visible_end(plan, target)].reset_index(drop=True)


def visible_series(series: pd.DataFrame, plan: Plan, target: Target) -> pd.DataFrame:
    """For a daily forecast, the series up to the target's cut-off."""
    return series if plan.is_backfill else series[series["time"] < _visible_end(plan, target)]


def _visible_end(plan: Plan, target: Target) -> datetime:
    return plan.questions[target].visible_until(target, plan.days[0])


def left_out(outcome: Outcome, plan: Plan) -> dict[str, str]:
    """The models that missed any day asked for, and why."""
    reasons = {}
    for name, days in outcome.left_out.items():
        missed = sorted(days.keys() & plan.days)
        if missed:
            when = f" ({_span(missed, plan)})" if len(missed) < len(plan.days) else ""
            reasons[name] = days[missed[-1]] + when
    return reasons


def failures(outcomes: Mapping[Target, Outcome], plan: Plan) -> dict[str, str]:
    """Targets that no model could forecast. The run fails if that is all of them."""
    failed: dict[str, str] = {}
    for target, outcome in outcomes.items():
        if _own_days(outcome, plan).empty:
            reasons = "; ".join(f"{name} {why}" for name, why in left_out(outcome, plan).items())
            failed[target] = f"No model could forecast {target}: {reasons}. Choose other --models."
    if len(failed) == len(outcomes):
        raise DayaheadError(" ".join(failed.values()))
    return failed


def cautions(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> list[str]:
    days = _own_days(outcome, plan).drop_duplicates("day")
    notes = []
    if missed := sorted(set(plan.days) - set(days["day"].dt.date)):
        notes.append(f"No {target} forecast on {_span(missed, plan)}.")
    if (stale := days["stale_days"]).any():
        notes.append(
            f"{target.capitalize()} data was stale by {stale.max()} day{'s' * int(stale.max() > 1)}"
            f"{_share(stale > 0, plan, ' at most,')}: the forecast is from what there was, "
            "with wider intervals."
        )
    if (
        short := days["record_days"] < min(TRUSTED_RECORD_DAYS, plan.settings.ensemble.window_days - 2)
    ).any():
        notes.append(
            f"Short history: the intervals rest on only {days['record_days'].min()} days of past errors"
            f"{_share(short, plan)}, so take them as a rough guide."
        )
    question, day = plan.questions[target], days["day"].iloc[-1].date()
    view = History(series, question).view(day, 365)
    for name in (target, *view.ahead):
        if 0 < (hours := hours_behind(series, question, name, day)) <= 12:
            notes.append(f"The last {hours:g} hours of {name} were absent, and follow the day before.")
    weighed = outcome.combined.weights
    for name, table in outcome.members.items():
        own = set(table["day"].unique()) & set(days["day"])
        if wild := sorted(moment.date() for moment in own - set(weighed["day"][weighed["model"] == name])):
            notes.append(
                f"{name} was far from the rest on {_span(wild, plan)}, so the ensemble did without it."
            )
    for name in question.known_ahead:
        if name != target and name not in view.ahead:
            notes.append(f"{name} is not used as known ahead for {day}: it lacks that day, or most history.")
    return notes


def _own_days(outcome: Outcome, plan: Plan) -> pd.DataFrame:
    table = outcome.combined.forecasts
    return table[table["day"] >= pd.Timestamp(plan.days[0])]


def _share(affected: pd.Series, plan: Plan, lead: str = "") -> str:
    return f"{lead} on {affected.sum()} of {len(plan.days)} days" if plan.is_backfill else ""


def _span(days: Sequence[date], plan: Plan) -> str:
    if len(days) == 1:
        return str(days[0])
    return f"{len(days)} of {len(plan.days)} days, between {days[0]} and {days[-1]}"
