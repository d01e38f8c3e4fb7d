"""Says when a daily forecast comes too late to bid on."""

from datetime import datetime, timedelta

import pandas as pd

from dayahead.cleaning.coarsening import at_resolution
from dayahead.core import flags
from dayahead.core.clock import intervals
from dayahead.core.names import MEAN, Target
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.results import Outcome, own_days
from dayahead.reporting import wording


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
