"""What to train for a request, once its data is known."""

from datetime import date, timedelta
from functools import cached_property
from itertools import groupby

import pandas as pd

from dayahead.cleaning import flags
from dayahead.clock import day_of, days_between
from dayahead.combination.ensemble import window
from dayahead.engine import months
from dayahead.errors import DownloadError, InputError, NotEnoughHistory
from dayahead.history import History
from dayahead.intake import Cleaned
from dayahead.market import Market
from dayahead.question import Question
from dayahead.request import Request
from dayahead.settings import Settings
from dayahead.vocabulary import MINUTES, TARGETS, Target

REPLAY_DAYS = 28
LATE_HOURS = 2


class Plan:
    """Not a dataclass, whose every field Prefect would search for futures at each task."""

    def __init__(
        self,
        is_backfill: bool,
        market: Market,
        days: list[date],
        questions: dict[Target, Question],
        models: tuple[str, ...],
        settings: Settings,
        notes: list[str],
        unavailable: dict[str, str],
    ) -> None:
        self.is_backfill, self.market = is_backfill, market
        self.days = days  # the first delivery day of each forecast
        self.questions, self.models, self.settings = questions, models, settings
        self.notes, self.unavailable = notes, unavailable

    @property
    def horizon(self) -> int:
        return next(iter(self.questions.values())).horizon

    @property
    def last_day(self) -> date:
        return self.days[-1] + timedelta(self.horizon - 1)

    def window(self, day: date) -> list[date]:
        return window(day, self.horizon, self.settings.ensemble)

    @cached_property
    def blocks(self) -> dict[date, list[date]]:
        """The days that each model forecasts, by month: those asked for, and the window before them."""
        return {days[0].replace(day=1): days for days in months([*self.window(self.days[0]), *self.days])}

    @cached_property
    def ensemble_days(self) -> dict[int, list[date]]:
        """The days to combine, by year, which bounds a task's memory."""
        days = [*self.replay_days(), *self.days]
        return {year: list(own) for year, own in groupby(days, key=lambda day: day.year)}

    def months_behind(self, year: int) -> list[date]:
        """The blocks that a year's ensemble draws on."""
        days = self.ensemble_days[year]
        first = self.window(days[0])[0].replace(day=1)
        return [month for month in self.blocks if first <= month <= days[-1]]

    def replay_days(self) -> list[date]:
        """Recent days on which a daily forecast's report shows how good it has been."""
        if self.is_backfill:
            return []
        earlier = self.window(self.days[0])
        return [day for day in earlier[len(earlier) // 2 :] if (self.days[0] - day).days <= REPLAY_DAYS]


def make_plan(request: Request, cleaned: Cleaned) -> Plan:
    market, series, options = cleaned.market, cleaned.series, request.options
    targets = [target for target in TARGETS if target in series and target in (options.targets or TARGETS)]
    first = request.first or _day_after_data(series, targets, market)
    days = days_between(first, request.last or first, options.days)
    questions, unavailable = {}, dict(cleaned.unavailable)
    for target in targets:
        question = Question(
            market=market,
            target=target,
            cutoff=request.cutoff,
            horizon=options.days,
            known_ahead=tuple(dict.fromkeys([*market.known_ahead, *request.known_ahead])),
            max_stale_days=request.settings.operations.max_stale_days,
        )
        if reason := _obstacle(series, question, days, request):
            unavailable[target] = reason
        else:
            questions[target] = question
    if not questions:
        # An operator's lack of recent data is not the user's mistake.
        outage = request.needs_network and abs(first - request.now.date()).days <= 2
        raise (DownloadError if outage else InputError)(" ".join(dict.fromkeys(unavailable.values())))
    is_backfill = request.kind == "backfill"
    return Plan(
        is_backfill, market, days, questions, request.models, request.settings, cleaned.notes, unavailable
    )


def _measured_times(series: pd.DataFrame, target: str) -> pd.Series:
    return series["time"][flags.is_measured(series, target)]


def _day_after_data(series: pd.DataFrame, targets: list[Target], market: Market) -> date:
    """The day after the last that is complete for every target still being recorded."""
    step = timedelta(minutes=MINUTES[market.resolution])
    ends = [day_of(_measured_times(series, target).iloc[-1] + step, market.clock) for target in targets]
    return min(end for end in ends if (max(ends) - end).days <= 7)


def hours_behind(series: pd.DataFrame, question: Question, column: str, day: date) -> float:
    """How much is absent from the end of what should be known for `day`; 0 for a mere hole."""
    due = question.visible_until(column, day)
    times = _measured_times(series, column)
    hours = ((due - times[times < due].max()) / timedelta(minutes=1) - question.minutes) / 60
    return hours if hours > LATE_HOURS else 0


def _obstacle(series: pd.DataFrame, question: Question, days: list[date], request: Request) -> str | None:
    """Why no model could forecast any of the days, if so."""
    needs = {name: request.settings.model(name).min_days for name in request.models}
    modest = min(needs, key=needs.__getitem__)
    history, reason = History(series, question), ""
    for day in reversed(days):
        try:
            have = len(history.view(day, needs[modest]).y)
        except NotEnoughHistory as error:
            reason = reason or str(error)
            continue
        if have >= needs[modest]:
            return None
        reason = reason or f"{modest} needs {needs[modest]} days of history, and {have} are visible"
    times = _measured_times(series, question.target)
    start, end = (day_of(times.iloc[at], question.market.clock) for at in (0, -1))
    asked = f"{days[0]} to {days[-1]}" if days[1:] else str(days[0])
    return (
        f"No {question.target} forecast for {asked}: {reason}. The {question.target} at hand runs from "
        f"{start} to {end}; choose other days or models, or supply more data."
    )
