"""What to train for a request, once its data is known."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby

import pandas as pd

from dayahead.cleaning.newest_readings import closing_warnings, day_after_data
from dayahead.core import flags
from dayahead.core.clock import day_of, days_between
from dayahead.core.market import Market
from dayahead.core.names import MINUTES, TARGETS, Target
from dayahead.core.renamed import takes_released_keywords
from dayahead.core.spec import ForecastSpec
from dayahead.errors import DownloadError, InputError, NotEnoughHistory
from dayahead.forecasting.combination.ensemble import window
from dayahead.forecasting.history import History
from dayahead.models.registry import model_class
from dayahead.pipeline.ingest.availability import hindsight, input_notices, lacking_inputs
from dayahead.pipeline.ingest.clean import Cleaned
from dayahead.pipeline.ingest.columns import known_ahead
from dayahead.pipeline.request import Request
from dayahead.settings import Settings

# Both set by judgement.
REPLAY_DAYS = 28  # the most recent days that a daily forecast's report scores
LATE_HOURS = 2  # less than this, absent from the end of a column, is a hole and not late data


class Workload:
    """Which models forecast which days, and how that work splits into months and years.

    It is not a dataclass, because Prefect would search every field of one for futures at each task.
    """

    def __init__(
        self,
        is_backfill: bool,
        market: Market,
        days: list[date],
        specs: dict[Target, ForecastSpec],
        models: tuple[str, ...],
        settings: Settings,
    ) -> None:
        self.is_backfill, self.market = is_backfill, market
        self.days = days  # the first delivery day of each forecast
        self.specs, self.models, self.settings = specs, models, settings

    @property
    def horizon(self) -> int:
        return next(iter(self.specs.values())).horizon

    @property
    def last_day(self) -> date:
        return self.days[-1] + timedelta(self.horizon - 1)

    def window(self, day: date) -> list[date]:
        return window(day, self.horizon, self.settings.ensemble)

    def with_windows(self, days: Sequence[date]) -> list[date]:
        """Return those days, and all that their weights and quantiles are learned from."""
        asked = set(days)
        starts = [day for day in days if day - timedelta(self.horizon) not in asked]
        return sorted(asked.union(*map(self.window, starts)))

    @cached_property
    def blocks(self) -> dict[date, list[date]]:
        """The days that each model forecasts, by month: those asked for, and the window before them."""
        wanted = self.with_windows(self.days)
        if not self.is_backfill and self.horizon == 1:
            # The oldest month whole, so that tomorrow's run finds the same block cached.
            wanted = days_between(wanted[0].replace(day=1), wanted[-1])
        return {days[0].replace(day=1): days for days in months(wanted)}

    @cached_property
    def selecting(self) -> frozenset[str]:
        """The models that read the selected lags."""
        return frozenset(name for name in self.models if self.settings.model(name).uses_selection)

    @property
    def selection_months(self) -> list[date]:
        """The months to select lags for. If no model reads them, only the report needs the last."""
        return list(self.blocks) if self.selecting else [max(self.blocks)]

    @property
    def families(self) -> list[tuple[str, ...]]:
        """The models, grouped so that those that share work are trained in one process."""
        groups: dict[str, list[str]] = {}
        for name in self.models:
            groups.setdefault(model_class(name).family or name, []).append(name)
        return [tuple(names) for names in groups.values()]

    @cached_property
    def ensemble_days(self) -> dict[int, list[date]]:
        """The days to combine, by year, which bounds a task's memory."""
        days = [*self.replay_days(), *self.days]
        return {year: list(own) for year, own in groupby(days, key=lambda day: day.year)}

    def months_behind(self, year: int) -> list[date]:
        """Return the months whose forecasts a year's ensemble draws on."""
        days = self.ensemble_days[year]
        first = self.window(days[0])[0].replace(day=1)
        return [month for month in self.blocks if first <= month <= days[-1]]

    def replay_days(self) -> list[date]:
        """Return the recent days on which a daily forecast's report shows how good it has been."""
        if self.is_backfill:
            return []
        earlier = self.window(self.days[0])
        return [day for day in earlier[len(earlier) // 2 :] if (self.days[0] - day).days <= REPLAY_DAYS]


class Plan(Workload):
    """A whole run: its workload, what to tell the user, and the `parts` in which it is computed."""

    @takes_released_keywords
    def __init__(
        self,
        is_backfill: bool,
        market: Market,
        days: list[date],
        specs: dict[Target, ForecastSpec],
        models: tuple[str, ...],
        settings: Settings,
        notes: list[str],
        unavailable: dict[str, str],
        lacking: dict[Target, dict[date, tuple[str, ...]]] | None = None,
        input_warnings: dict[Target, list[str]] | None = None,
        correctors: tuple[str, ...] = (),
    ) -> None:
        super().__init__(is_backfill, market, days, specs, models, settings)
        self.notes, self.unavailable = notes, unavailable
        self.lacking = lacking or {}  # by day, the inputs that should be known ahead and are not
        self.input_warnings = input_warnings or {}
        self.correctors = correctors  # further models for the parts that have an outside forecast
        self.questions = specs  # their released name

    @cached_property
    def parts(self) -> list[tuple[Workload, Target]]:
        """Split the run by target and by the inputs that a day lacks, in the order of the parts' last days.

        Each part also replays the window before its days without those inputs, so that its weights and
        intervals suit a forecast that lacks them.
        """
        parts = []
        for target, spec in self.specs.items():
            groups: dict[tuple[str, ...], list[date]] = {}
            for day in self.days:
                groups.setdefault(self.lacking.get(target, {}).get(day, ()), []).append(day)
            for without, days in sorted(groups.items(), key=lambda group: group[1][-1]):
                parts.append((self._part(spec.model_copy(update={"without": without}), days), target))
        return parts

    def _part(self, spec: ForecastSpec, days: list[date]) -> Workload:
        models = self.settings.model_names([*self.models, *(self.correctors if spec.outside else ())])
        return Workload(self.is_backfill, self.market, days, {spec.target: spec}, models, self.settings)


def make_plan(request: Request, cleaned: Cleaned) -> Plan:
    """Return the plan for a request. Raise an error if the data allows no forecast of any target."""
    market, series, options = cleaned.market, cleaned.series, request.options
    targets = [target for target in TARGETS if target in series and target in (options.targets or TARGETS)]
    if request.tomorrow and request.first is None:
        request = replace(request, first=day_of(request.now, market.clock) + timedelta(1))
    first, moved = (request.first, []) if request.first else _first_day(cleaned, targets, request.settings)
    days = days_between(first, request.last or first, options.days)
    specs, unavailable = {}, dict(cleaned.unavailable)
    for target in targets:
        spec = ForecastSpec(
            market=_at_own_resolution(market, target),
            target=target,
            cutoff=request.cutoff,
            horizon=options.days,
            known_ahead=known_ahead(request, market),
            max_stale_days=request.settings.operations.max_stale_days,
        )
        if reason := _why_unavailable(series, spec, days, request):
            unavailable[target] = reason
        else:
            specs[target] = spec
    if not specs:
        # An operator's lack of recent data is not the user's mistake.
        outage = request.needs_network and abs(first - request.now.date()).days <= 2
        raise (DownloadError if outage else InputError)(" ".join(dict.fromkeys(unavailable.values())))
    is_backfill = request.kind == "backfill"
    lacking = {target: lacking_inputs(series, spec, days) for target, spec in specs.items()}
    warnings = {
        target: [
            *moved,
            *_newest_readings_warnings(series, spec, request),
            *hindsight(series, spec, days, request.now),
            *input_notices(series, spec, days, lacking[target], cleaned.verdicts),
            *cleaned.absent,
        ]
        for target, spec in specs.items()
    }
    return Plan(
        is_backfill,
        market,
        days,
        specs,
        request.models,
        request.settings,
        cleaned.notes,
        unavailable,
        lacking,
        warnings,
        request.correctors,
    )


def _at_own_resolution(market: Market, target: Target) -> Market:
    own = market.series[target].resolution or market.resolution
    return market.model_copy(update={"resolution": max(own, market.resolution, key=MINUTES.__getitem__)})


def _measured_times(series: pd.DataFrame, target: str) -> pd.Series:
    return series["time"][flags.is_measured(series, target)]


def _first_day(cleaned: Cleaned, targets: list[Target], settings: Settings) -> tuple[date, list[str]]:
    """Return the day after the last that is complete for every current target, and any warning."""
    stale = settings.operations.max_stale_days
    ends = [day_after_data(cleaned.series, target, cleaned.market, stale) for target in targets]
    newest = max(day for day, _ in ends)
    first = min(day for day, _ in ends if (newest - day).days <= 7)
    return first, [why for day, why in ends if why and day == first]


def _newest_readings_warnings(series: pd.DataFrame, spec: ForecastSpec, request: Request) -> list[str]:
    if request.kind == "backfill":
        return []
    until = spec.visible_until(spec.target, request.first) if request.first else None
    return closing_warnings(series, spec.target, spec.market.clock, until)


@takes_released_keywords
def hours_behind(series: pd.DataFrame, spec: ForecastSpec, column: str, day: date) -> float:
    """Return the hours absent from the end of what should be known for `day`, or 0 for a mere hole."""
    due = spec.visible_until(column, day)
    times = _measured_times(series, column)
    hours = ((due - times[times < due].max()) / timedelta(minutes=1) - spec.minutes) / 60
    return hours if hours > LATE_HOURS else 0


def _why_unavailable(
    series: pd.DataFrame, spec: ForecastSpec, days: list[date], request: Request
) -> str | None:
    """Return why no model could forecast any of the days, or None if one can."""
    needs = {name: request.settings.model(name).min_days for name in request.models}
    modest = min(needs, key=needs.__getitem__)
    history, reason = History(series, spec), ""
    for day in reversed(days):
        try:
            have = len(history.view(day, needs[modest]).y)
        except NotEnoughHistory as error:
            reason = reason or str(error)
            continue
        if have >= needs[modest]:
            return None
        reason = reason or f"{modest} needs {needs[modest]} days of history, and {have} are visible"
    times = _measured_times(series, spec.target)
    start, end = (day_of(times.iloc[at], spec.market.clock) for at in (0, -1))
    asked = f"{days[0]} to {days[-1]}" if days[1:] else str(days[0])
    return (
        f"No {spec.target} forecast for {asked}: {reason}. The {spec.target} at hand runs from "
        f"{start} to {end}; choose other days or models, or supply more data."
    )


def months(days: Sequence[date]) -> list[list[date]]:
    """Group days into calendar months, the blocks that fits and tasks are tied to."""
    blocks: dict[date, list[date]] = {}
    for day in days:
        blocks.setdefault(day.replace(day=1), []).append(day)
    return list(blocks.values())
