"""What a user should know before relying on a forecast."""

from datetime import datetime, timedelta

import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core import flags
from dayahead.core.clock import intervals
from dayahead.core.names import MEAN, Target
from dayahead.forecasting.history import History
from dayahead.pipeline.ingest.availability import some_days
from dayahead.pipeline.plan import Plan, hours_behind
from dayahead.pipeline.results import Outcome, own_days
from dayahead.reporting import wording

TRUSTED_RECORD_DAYS = 28


def cautions(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> list[str]:
    days = own_days(outcome, plan).drop_duplicates("day")
    notes = list(plan.input_warnings.get(target, []))
    if missed := sorted(set(plan.days) - set(days["day"].dt.date)):
        notes.append(f"No {target} forecast on {some_days(missed, plan.days)}.")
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
    spec, day = plan.specs[target], days["day"].iloc[-1].date()
    view = History(series, spec, young=True).view(day, 365)
    for name in (target, *view.ahead):
        if 0 < (hours := hours_behind(series, spec, name, day)) <= 12:
            notes.append(f"The last {hours:g} hours of {name} were absent, and follow the day before.")
    weighed = outcome.combined.weights
    for name, table in outcome.members.items():
        own = set(table["day"].unique()) & set(days["day"])
        if wild := sorted(moment.date() for moment in own - set(weighed["day"][weighed["model"] == name])):
            notes.append(
                f"{name} was far from the rest on {some_days(wild, plan.days)}, "
                "so the ensemble did without it."
            )
    return notes


def _share(affected: pd.Series, plan: Plan, lead: str = "") -> str:
    return f"{lead} on {affected.sum()} of {len(plan.days)} days" if plan.is_backfill else ""


def after_close(plan: Plan, now: datetime) -> list[str]:
    """The words do not hold the time, so that every later rerun finds the same report."""
    day = plan.days[0]
    closing = plan.market.closes_at(day)
    if plan.is_backfill or closing is None or now <= closing:
        return []
    when = f"{closing:%H:%M} on {wording.day_name(closing)} ({wording.zone_name(plan.market.issue_clock)})"
    return [f"Made after bids closed, at {when}."]


def already_cleared(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> list[str]:
    """Where the data holds the whole of the first delivery day's price."""
    if plan.is_backfill or target != "price":
        return []
    spec, day = plan.specs[target], plan.days[0]
    times = intervals(day, 1, spec.market.clock, spec.minutes)
    actual = flags.actuals(at_resolution(series, spec), target).reindex(times)
    if actual.isna().any():
        return []
    expected = own_days(outcome, plan).set_index("time")[MEAN].reindex(times)
    decimals = wording.decimals_for(actual.abs().max())
    cleared = wording.amount(actual.mean(), spec.market.series[target].unit, decimals)
    return [
        f"The price for {wording.day_name(day)} has already cleared, at a mean of {cleared} against the "
        f"forecast's {wording.number(expected.mean(), decimals)}. The forecast did not see it. "
        f"For the next day, give --day {day + timedelta(1)}."
    ]
