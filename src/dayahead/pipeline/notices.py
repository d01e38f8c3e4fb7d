"""What a run tells its user. The notices' topics decide whether the run is `ok` or `degraded`."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta

import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core import flags
from dayahead.core.clock import day_of, day_start, intervals
from dayahead.core.names import MEAN, Target
from dayahead.core.notices import DEGRADING, Notice, Topic, left_out_notices, topic_of
from dayahead.evaluation.baselines import is_baseline
from dayahead.forecasting.history import History
from dayahead.pipeline.ingest.availability import some_days
from dayahead.pipeline.plan import Plan, Workload, hours_behind
from dayahead.pipeline.results import Outcome, left_out, own_days
from dayahead.reporting import wording
from dayahead.sources.registry import FILES

TRUSTED_RECORD_DAYS = 28  # of past errors, for the intervals; set by judgement
WHOLE_RUN = ""  # stands for the target, where a notice concerns them all


def run_notices(
    plan: Plan,
    outcomes: Mapping[Target, Outcome],
    unavailable: Mapping[str, str],
    series: pd.DataFrame,
    now: datetime,
) -> Mapping[str, Sequence[str]]:
    """Return all the warnings of a run, under their target or WHOLE_RUN."""
    missing = {target: [Notice(reason, Topic.MISSING_TARGET)] for target, reason in unavailable.items()}
    by_target = {
        target: [*missing_members(outcome, plan, target), *target_warnings(outcome, series, plan, target)]
        for target, outcome in outcomes.items()
    }
    return {
        WHOLE_RUN: run_warnings(plan, now),
        **missing,
        **{str(target): own for target, own in by_target.items()},
    }


def run_warnings(plan: Plan, now: datetime) -> list[str]:
    """Return the warnings that hold for every target. A note that degrades the run becomes one."""
    return [*after_close(plan, now), *(note for note in plan.notes if topic_of(note) in DEGRADING)]


def target_warnings(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> list[str]:
    """Return the warnings about one target's forecast."""
    return [
        *cautions(outcome, series, plan, target),
        *unused_readings(series, plan, target),
        *already_cleared(outcome, series, plan, target),
    ]


def missing_members(outcome: Outcome, plan: Plan, target: Target) -> list[str]:
    """Return a notice for each model that was left out. One that only lacks history degrades nothing."""
    return left_out_notices(target, left_out(outcome, plan))


def cautions(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> list[str]:
    """Return what was wrong with a target's inputs, history or members."""
    days = own_days(outcome, plan).drop_duplicates("day")
    notes = list(plan.input_warnings.get(target, []))
    if missed := sorted(set(plan.days) - set(days["day"].dt.date)):
        notes.append(Notice(f"No {target} forecast on {some_days(missed, plan.days)}.", Topic.MISSING_TARGET))
    if (stale := days["stale_days"]).any():
        text = (
            f"{target.capitalize()} data was stale by {wording.count(stale.max(), 'day')}"
            f"{_share(stale > 0, plan, ' at most,')}: the forecast is from what there was, "
            "with wider intervals."
        )
        notes.append(Notice(text, Topic.STALE_DATA))
    short = days["record_days"] < min(TRUSTED_RECORD_DAYS, plan.settings.ensemble.window_days - 2)
    if short.any():
        text = (
            f"Short history: the intervals rest on only {days['record_days'].min()} days of past errors"
            f"{_share(short, plan)}, so take them as a rough guide."
        )
        notes.append(Notice(text, Topic.SHORT_HISTORY))
    spec, day = plan.specs[target], days["day"].iloc[-1].date()
    view = History(series, spec, young=True).view(day, 365)
    for name in (target, *view.ahead):
        hours = hours_behind(series, spec, name, day)
        if hours > 0 and (not stale.iloc[-1] if name == target else hours <= 12):
            text = f"The last {hours:g} hours of {name} were absent, and follow the day before."
            notes.append(Notice(text, Topic.STALE_DATA if name == target else Topic.NOTE))
    newest = intervals(spec.last_visible_day(target, day), 1, spec.market.clock, spec.minutes)
    measured = series["time"][flags.is_measured(series, target)].between(newest[0], newest[-1]).sum()
    if 2 * measured < len(newest) and not hours_behind(series, spec, target, day):
        text = (
            f"Most of the {target} of {wording.day_name(newest[0].tz_convert(spec.market.clock))} is "
            "missing, so the forecast rests on estimates."
        )
        notes.append(Notice(text, Topic.STALE_DATA))
    weighed = outcome.combined.weights
    for name, table in outcome.members.items():
        own = set(table["day"].unique()) & set(days["day"])
        if wild := sorted(moment.date() for moment in own - set(weighed["day"][weighed["model"] == name])):
            text = (
                f"{name} was far from the rest on {some_days(wild, plan.days)}, "
                "so the ensemble did without it."
            )
            notes.append(Notice(text, Topic.NOTE if is_baseline(name) else Topic.MISSING_MEMBER))
    return notes


def _share(affected: pd.Series, plan: Plan, lead: str = "") -> str:
    return f"{lead} on {affected.sum()} of {len(plan.days)} days" if plan.is_backfill else ""


def after_close(plan: Workload, now: datetime) -> list[str]:
    """Return a notice if a daily forecast comes too late to bid on.

    The words do not hold the time of the run, so that every later rerun finds the same report.
    """
    day, market = plan.days[0], plan.market
    closing, begun = market.closes_at(day), now >= day_start(day, market.clock)
    if plan.is_backfill:
        return []
    if closing is not None and now > closing:
        when = f"{closing:%H:%M} on {wording.day_name(closing)} ({wording.zone_name(market.issue_clock)})"
        text = f"Made after bids closed. They closed at {when}."
    elif closing is None and market.operator == FILES and begun:
        text = f"Made after bids closed: delivery on {wording.day_name(day)} has begun."
    else:
        return []
    remedy = " To bid, give --day tomorrow, with readings that are up to date."
    return [Notice(text + remedy * (market.operator == FILES and begun), Topic.AFTER_CLOSE)]


def unused_readings(series: pd.DataFrame, plan: Workload, target: Target) -> list[str]:
    """Return a notice if a file ends with whole days that the cut-off hid from the forecast."""
    spec, day = plan.specs[target], plan.days[0]
    if plan.is_backfill or plan.market.operator != FILES:
        return []
    end = series["time"][flags.is_measured(series, target)].max() + timedelta(minutes=spec.minutes)
    last_whole: date = day_of(end, spec.market.clock) - timedelta(1)
    seen = spec.last_visible_day(target, day)
    if not seen < last_whole < day:
        return []
    text = (
        f"The {target} readings run to {wording.day_name(last_whole)}, but this forecast saw them only to "
        f"{wording.day_name(seen)}, as a bidder would. To use them all, "
        f"give --day {day + (last_whole - seen)}."
    )
    return [Notice(text, Topic.UNUSED_READINGS)]


def already_cleared(outcome: Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> list[str]:
    """Return a notice if the data holds the whole of the first delivery day's price."""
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
    text = (
        f"The price for {wording.day_name(day)} has already cleared, at a mean of {cleared}. "
        "The forecast did "
        f"not see it, and its expected mean is {wording.number(expected.mean(), decimals)}. "
        f"For the next day, give --day {day + timedelta(1)}."
    )
    return [Notice(text, Topic.ALREADY_CLEARED)]
