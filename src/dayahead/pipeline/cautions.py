"""What a user should know before relying on a forecast."""

import pandas as pd

from dayahead.core.names import Target
from dayahead.forecasting.history import History
from dayahead.pipeline.availability import some_days
from dayahead.pipeline.plan import Plan, hours_behind
from dayahead.pipeline.results import Outcome, own_days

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
