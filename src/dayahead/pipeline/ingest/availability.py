"""Which inputs are late for a day, and which are shown with hindsight."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime

import pandas as pd

from dayahead.core.clock import day_start
from dayahead.core.names import TARGETS
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.history import History


def lacking_inputs(
    series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date]
) -> dict[date, tuple[str, ...]]:
    """For each day that has any, the columns that should be known for it and are not."""
    history = History(series, spec)
    lacking = {day: tuple(name for name, reach in history.reach(day).items() if not reach) for day in days}
    return {day: names for day, names in lacking.items() if names}


def lateness(lacking: Mapping[date, tuple[str, ...]], days: Sequence[date]) -> list[str]:
    """A sentence for each group of columns that lack the same days."""
    groups: dict[tuple[date, ...], list[str]] = {}
    for name in sorted({name for names in lacking.values() for name in names}):
        groups.setdefault(tuple(day for day in lacking if name in lacking[day]), []).append(name)
    return [
        f"{', '.join(names)} {'are' if names[1:] else 'is'} not used as known ahead for "
        f"{some_days(missed, days)}: no values were there by the cut-off. The forecast, its weights and its "
        f"intervals come from a replay without {'them' if names[1:] else 'it'}."
        for missed, names in groups.items()
    ]


def short_reach(series: pd.DataFrame, spec: ForecastSpec, day: date) -> list[str]:
    """A sentence for each group of columns that cover the same first part of the horizon."""
    groups: dict[int, list[str]] = {}
    for name, days in History(series, spec).reach(day).items() if spec.horizon > 1 else ():
        if 0 < days < spec.horizon:
            groups.setdefault(days, []).append(name)
    return [
        f"Only {days} of the {spec.horizon} days from {day} had {', '.join(names)} to go by."
        for days, names in sorted(groups.items())
    ]


def hindsight(series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date], now: datetime) -> list[str]:
    """Before delivery begins, whatever is at hand can only be a forecast."""
    names = [name for name in History(series, spec).further if spec.is_hindsight(name, days[0])]
    if not names or now < day_start(days[0], spec.market.clock):
        return []
    actual = [
        f"Hindsight: the delivery day's actual {name} is an input, which no live run has."
        for name in names
        if name in TARGETS
    ]
    if not (others := [name for name in names if name not in TARGETS]):
        return actual
    return [
        *actual,
        f"Hindsight: {', '.join(others)} {'are' if others[1:] else 'is'} taken as known for the delivery "
        "day, with no issue time to show it. Values that were observed, or published after the cut-off, "
        "flatter the result.",
    ]


def some_days(some: Sequence[date], of: Sequence[date]) -> str:
    if len(some) == 1:
        return str(some[0])
    return f"{len(some)} of {len(of)} days, between {some[0]} and {some[-1]}"
