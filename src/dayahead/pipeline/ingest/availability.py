"""Finds the inputs that a day lacks, and words the notices on late, rejected and hindsight inputs."""

import json
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from dayahead.cleaning.input_screening.rejecting import Verdict
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, day_start, days_between, wall_minutes
from dayahead.core.names import EXAA, TARGETS
from dayahead.core.notices import Notice, Topic
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.history import History

Lacking = Mapping[date, tuple[str, ...]]
# An input is expected if it came on more than half of this many days, up to the last on which it did.
HABIT_DAYS = 28  # set by judgement


def lacking_inputs(
    series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date]
) -> dict[date, tuple[str, ...]]:
    """Return, for each day that has any, the columns that should be known for it and are not."""
    history = History(series, spec)
    lacking = {day: tuple(name for name, reach in history.reach(day).items() if not reach) for day in days}
    return {day: names for day, names in lacking.items() if names}


def input_notices(
    series: pd.DataFrame,
    spec: ForecastSpec,
    days: Sequence[date],
    lacking: Lacking,
    verdicts: Iterable[Verdict],
) -> list[str]:
    """Return the notices on inputs that were rejected, were late, or covered only part of the horizon."""
    met = _verdicts_met(verdicts, spec, days)
    late = _without(lacking, {(verdict.column, day) for day, verdict in met if verdict.rejected})
    unexpected = _unexpected(series, spec, late)
    never_due = _without(late, {(name, day) for day, names in late.items() for name in names} - unexpected)
    return [
        *_verdict_notices(met, spec, days),
        *(Notice(text, Topic.MISSING_INPUT) for text in lateness(_without(late, unexpected), days)),
        *lateness(never_due, days),
        *short_reach(series, spec, days[-1]),
    ]


def lateness(lacking: Lacking, days: Sequence[date]) -> list[str]:
    """Return a sentence for each group of columns that lack the same days."""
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
    """Return a sentence for each group of columns that cover the same first part of the horizon."""
    groups: dict[int, list[str]] = {}
    for name, days in History(series, spec).reach(day).items() if spec.horizon > 1 else ():
        if 0 < days < spec.horizon:
            groups.setdefault(days, []).append(name)
    return [
        f"Only {days} of the {spec.horizon} days from {day} had {', '.join(names)} to go by."
        for days, names in sorted(groups.items())
    ]


def hindsight(series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date], now: datetime) -> list[str]:
    """Return the notices on inputs that may not have been known in time. A future day has none."""
    names = [name for name in History(series, spec).further if spec.is_hindsight(name, days[0])]
    if not names or now < day_start(days[0], spec.market.clock):
        return []
    texts = [
        f"Hindsight: the delivery day's actual {name} is an input, which no live run has."
        for name in names
        if name in TARGETS
    ]
    if others := [name for name in names if name not in TARGETS]:
        texts.append(
            f"Hindsight: {', '.join(others)} {'are' if others[1:] else 'is'} taken as known for the delivery "
            "day, with no issue time to show it. Values that were observed, or published after the cut-off, "
            "flatter the result."
        )
    return [Notice(text, Topic.HINDSIGHT) for text in texts]


def some_days(some: Sequence[date], of: Sequence[date]) -> str:
    """Name one day, or count several."""
    if len(some) == 1:
        return str(some[0])
    return f"{len(some)} of {len(of)} days, between {some[0]} and {some[-1]}"


def _without(lacking: Lacking, pairs: set[tuple[str, date]]) -> Lacking:
    return {day: tuple(name for name in names if (name, day) not in pairs) for day, names in lacking.items()}


def _verdicts_met(
    verdicts: Iterable[Verdict], spec: ForecastSpec, days: Sequence[date]
) -> list[tuple[date, Verdict]]:
    """Pair each forecast's first day with the verdicts on the newest values that it would have used."""
    found = {(verdict.column, verdict.day): verdict for verdict in verdicts if spec.uses(verdict.column)}
    met = []
    for column in sorted({column for column, _ in found}):
        for day in days:
            last = spec.last_visible_day(column, day)
            first = last if spec.issued_input(column)[1] else min(day, last)
            wanted = (found.get((column, own)) for own in days_between(first, last))
            if verdict := min(filter(None, wanted), key=lambda verdict: not verdict.rejected, default=None):
                met.append((day, verdict))
    return met


def _verdict_notices(met: list[tuple[date, Verdict]], spec: ForecastSpec, days: Sequence[date]) -> list[str]:
    """Return a notice for each group of inputs that were rejected alike, or used with the same doubt."""
    by_input: dict[tuple[str, bool], dict[date, Verdict]] = {}
    rejected_on = {(spec.issued_input(verdict.column)[0], day) for day, verdict in met if verdict.rejected}
    for day, verdict in met:
        name = spec.issued_input(verdict.column)[0]
        if verdict.rejected or (name, day) not in rejected_on:
            by_input.setdefault((name, verdict.rejected), {}).setdefault(day, verdict)
    groups: dict[tuple[bool, str], list[str]] = {}
    for (name, rejected), by_day in by_input.items():
        last = by_day[max(by_day)]
        earlier = f"{some_days(sorted(by_day), days)}. On " if len(by_day) > 1 else ""
        groups.setdefault((rejected, f"{earlier}{last.day}: {last.reason}"), []).append(name)
    notices: list[str] = []
    for (rejected, why), names in groups.items():
        subject = f"{', '.join(names)} {'were each' if names[1:] else 'was'}"
        if rejected:
            listed = json.dumps(names, ensure_ascii=False)
            remedy = f"If they are right, set trusted_inputs = {listed} under [cleaning]."
            text = f"{subject} rejected for {why}. The forecast was made without those values. {remedy}"
            notices.append(Notice(text, Topic.REJECTED_INPUT))
        else:
            notices.append(Notice(f"{subject} doubtful for {why}. Check the feed.", Topic.SUSPECT_DATA))
    return notices


def _unexpected(series: pd.DataFrame, spec: ForecastSpec, late: Lacking) -> set[tuple[str, date]]:
    """Return the columns and days that lack an input which had not begun, or is seldom there in time."""
    names = {name for own in late.values() for name in own if name not in spec.known_ahead}
    if not names:
        return set()
    wall = wall_minutes(pd.DatetimeIndex(series["time"]), spec.market.clock)
    days, afternoon = (wall // DAY_MINUTES).astype("datetime64[D]"), wall % DAY_MINUTES >= DAY_MINUTES // 2
    unexpected = set()
    for name in names:
        there = series[flags.flag_column(name)].isin((*flags.MEASURED, flags.REJECTED)).to_numpy()
        came = np.unique(days[there & afternoon]).tolist()  # a few hours of the night do not make a day
        for day in (day for day in late if name in late[day]):
            before = came[: bisect_left(came, day)]
            # A feed that dies stays expected. But EXAA's history is whole even if it always comes too late.
            end = day - timedelta(1) if name == EXAA or not before else before[-1]
            recent = [own for own in before[-HABIT_DAYS:] if (end - own).days < HABIT_DAYS]
            if not before or 2 * len(recent) <= min(HABIT_DAYS, (end - before[0]).days + 1):
                unexpected.add((name, day))
    return unexpected
