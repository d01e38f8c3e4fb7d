"""Forecasts a shard: some fifty series, one after the other, with the sums that their totals need."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.clock import day_of
from dayahead.core.names import TOTAL
from dayahead.core.notices import to_records
from dayahead.errors import DayaheadError
from dayahead.pipeline.portfolio.cleaning import CleanedMeter, Meter, MeterCleaner, SharedInputs
from dayahead.pipeline.portfolio.distributions import Figures, blends_of
from dayahead.pipeline.portfolio.groups import Membership
from dayahead.pipeline.portfolio.plan import Ints, Mask, PortfolioPlan
from dayahead.pipeline.portfolio.presence import Presence, SeriesStatus
from dayahead.pipeline.portfolio.state import ModelForecasts, model_forecasts
from dayahead.pipeline.portfolio.upsets import Upsets
from dayahead.view import Floats

# A small portfolio is still split, to keep several cores busy. Set by judgement.
LEAST_SHARDS, LEAST_SERIES = 8, 4
IN_THE_TOTAL = [status for status in SeriesStatus if status not in (SeriesStatus.ENDED, SeriesStatus.ABSENT)]
SEEN_DAYS = 28  # of readings that say how uncertain an estimate is


@dataclass(frozen=True)
class Shard:
    number: int
    meters: list[Meter]
    inputs: dict[str, SharedInputs]  # by place


@dataclass
class SeriesForecast:
    """What became of one series. Arrays by interval are on `plan.recent`."""

    name: str
    groups: tuple[str, ...]
    status: Ints  # by issue
    reason: str  # for its status on the last day asked for
    figures: Figures
    point: Floats  # every issue's forecast by the plain mean of the models, for sums
    member: Mask  # whether it belongs to its totals' forecast
    in_history: Mask  # by issue: whether the history of its totals holds it on the newest day seen
    listed: Mask  # by issue: within the `from` and `to` of the groups' table
    begun: Mask  # by issue: whether it has had a reading
    stale_days: Floats  # by issue
    readings: Floats  # NaN where none was measured
    scorable: Mask  # whether that reading may count as an actual
    counted: Floats  # what it adds to a total's actual: the reading, an estimate, or 0 outside the portfolio
    size: Floats  # by day of `plan.recent`: its weight in a total
    upsets: Upsets
    input_notices: list[dict[str, str]] = field(default_factory=list)  # as `to_records` gives them
    failed_models: dict[str, str] = field(default_factory=dict)  # on any day asked for, with the reason
    computed: int = 0  # days that the stored state lacked


@dataclass
class HistorySums:
    """Sums over the series in a total's history, on the plan's timeline."""

    load: Floats
    measured: Floats  # the sizes of the series that have a reading
    level: Floats  # (2, days): the sizes of all of them, and their means, as in `Presence`
    level_before: Floats  # the same, of the series that it held the day before
    inputs: dict[str, Floats]  # (2, intervals): each further column's sum, and the series that have it

    def add(self, other: "HistorySums") -> None:
        self.load = self.load + other.load
        self.measured = self.measured + other.measured
        self.level = self.level + other.level
        self.level_before = self.level_before + other.level_before
        self.inputs = self.inputs | {
            name: own + self.inputs.get(name, 0) for name, own in other.inputs.items()
        }


@dataclass
class ShardResult:
    series: list[SeriesForecast]
    sums: dict[str, HistorySums]  # for the total and each group

    def add_sums(self, name: str, sums: HistorySums) -> None:
        if name in self.sums:
            self.sums[name].add(sums)
        else:
            self.sums[name] = replace(sums)


def shard_numbers(names: Iterable[str], size: int) -> dict[str, int]:
    """Return each series' shard, by a hash of its name that is the same in every process."""
    names = list(names)
    count = max(math.ceil(len(names) / size), min(LEAST_SHARDS, math.ceil(len(names) / LEAST_SERIES)))
    return {name: zlib.crc32(name.encode()) % count for name in names}


def forecast_shard(shard: Shard, plan: PortfolioPlan) -> ShardResult:
    """Forecast every series. Whatever goes wrong with one gives it the status `failed`, and no more."""
    result, cleaner = ShardResult([], {}), MeterCleaner(shard.inputs, plan)
    for meter in shard.meters:
        try:
            cleaned = cleaner.clean(meter)
            presence = Presence.of(cleaned.series, meter.membership, plan)
            result.series.append(_forecast(meter, cleaned, presence, plan))
        except Exception as error:
            cause = str(error) if isinstance(error, DayaheadError) else f"{type(error).__name__}: {error}"
            result.series.append(failed_series(meter.name, meter.membership, cause, plan))
            continue
        sums = _history_sums(cleaned.series, presence, plan)
        for name in (TOTAL, *meter.membership.groups):
            result.add_sums(name, sums)
    return result


def failed_series(name: str, membership: Membership, cause: str, plan: PortfolioPlan) -> SeriesForecast:
    """Return the record of a series whose readings cannot be used at all, so that its totals lack it."""
    issues, size = len(plan.issues), len(plan.recent.times)
    listed = [(membership.first or day) <= day <= (membership.last or day) for day in plan.issues]
    return SeriesForecast(
        name,
        membership.groups,
        np.where(listed, SeriesStatus.FAILED, SeriesStatus.ABSENT),
        f"{cause[:1].upper()}{cause[1:]}",
        Figures.empty(plan),
        point=np.full(size, np.nan),
        member=np.zeros(size, bool),
        in_history=np.zeros(issues, bool),
        listed=np.array(listed),
        begun=np.zeros(issues, bool),
        stale_days=np.zeros(issues),
        readings=np.full(size, np.nan),
        scorable=np.zeros(size, bool),
        counted=np.zeros(size),
        size=np.zeros(plan.recent.days),
        upsets=Upsets.none(plan.recent.days),
    )


def _forecast(meter: Meter, cleaned: CleanedMeter, presence: Presence, plan: PortfolioPlan) -> SeriesForecast:
    series, timeline, recent, spec = cleaned.series, plan.timeline, plan.recent, plan.spec
    newest, skipped = plan.newest_days(timeline), timeline.number(recent.first)
    tail = slice(timeline.rows(skipped).start, None)
    listed = presence.listed[timeline.day[tail]]
    any_listed = np.array([listed[rows].any() for rows in plan.issue_rows])
    status = presence.status(newest, any_listed, expected=meter.membership.first is not None)
    belongs, in_history = np.isin(status, IN_THE_TOTAL), presence.in_history[newest]

    fresh = presence.established[newest] & (presence.silent[newest] <= spec.max_stale_days + 1)
    days = [plan.issues[issue] for issue in np.flatnonzero(fresh & (belongs | in_history))]
    models = ModelForecasts({})
    if days:
        correctors = plan.correctors if any(name in series for name in spec.outside) else ()
        names = plan.settings.model_names([*plan.models, *correctors])
        models = model_forecasts(series, meter.name, spec, names, days, plan)
    point = _plain_mean(models.values, len(recent.times))
    asked = [issue for issue in plan.asked if belongs[issue] and plan.issues[issue] in days]
    blends = blends_of(models.values, series[tail], spec, asked, plan)

    readings = np.where(presence.measured, series["load"].to_numpy(), np.nan)[tail]
    figures, cause = Figures.empty(plan), ""
    for issue in np.flatnonzero((belongs | in_history) & (presence.last_sound[newest] >= 0)).tolist():
        day, rows, cause = plan.issues[issue], plan.issue_rows[issue], ""
        if np.isnan(point[rows]).any():
            whole = slice(rows.start + tail.start, rows.stop + tail.start)
            point[rows] = presence.estimate(whole, newest[issue], timeline)
            cause = "; ".join(f"{name} {why}" for name, why in models.left_out.get(day, {}).items())
            if day in models.failed and belongs[issue]:
                status[issue] = SeriesStatus.FAILED
            elif status[issue] == SeriesStatus.FORECAST:
                status[issue] = SeriesStatus.NEW  # its history since a long gap is too short for a model
            if issue in plan.asked and belongs[issue]:
                last = timeline.day[presence.last_sound[newest[issue]]]
                seen = timeline.rows(last + 1 - SEEN_DAYS, SEEN_DAYS)
                known = np.where(presence.measured[seen], presence.filled[seen], np.nan)
                figures.set_estimate(issue, point[rows], known, meter.name, plan)
        elif issue in blends:
            figures.set_blend(issue, blends[issue], meter.name, plan)

    # Without a reading it counts as it would have been known to the forecast for that day.
    expected = np.r_[np.zeros(plan.delay, bool), presence.alive[: -plan.delay]]
    counts = (presence.measured | expected[timeline.day])[tail] & listed
    made = [plan.issues[issue] for issue in blends]
    return SeriesForecast(
        meter.name,
        meter.membership.groups,
        status,
        _reason(SeriesStatus(status[-1]), meter.membership, series, presence, cause, plan),
        figures,
        point,
        member=plan.by_interval(belongs, False) & listed,
        in_history=in_history,
        listed=any_listed,
        begun=presence.last_sound[newest] >= 0,
        stale_days=np.where(presence.established[newest], np.round(presence.silent[newest]), 0),
        readings=readings,
        scorable=flags.has_flag(series, "load", flags.ACTUAL)[tail],
        counted=np.where(counts, presence.filled[tail], 0),
        size=(presence.level[0] * (expected & presence.listed))[skipped:],
        upsets=Upsets.of(presence, cleaned.wild, skipped),
        input_notices=to_records(cleaned.notices(made, plan)),
        failed_models=models.failures(plan.days),
        computed=models.computed,
    )


def _plain_mean(models: dict[str, Floats], size: int) -> Floats:
    """Return the models' mean. The naive ones count only where no other has a forecast."""
    mean = np.full(size, np.nan)
    for naive in (True, False):
        if chosen := [values for name, values in models.items() if name.startswith("naive-") == naive]:
            count = (~np.isnan(chosen)).sum(axis=0)
            mean = np.where(count > 0, np.nansum(chosen, axis=0) / np.maximum(count, 1), mean)
    return mean


def _reason(
    status: SeriesStatus,
    membership: Membership,
    series: pd.DataFrame,
    presence: Presence,
    cause: str,
    plan: PortfolioPlan,
) -> str:
    """Return a sentence on the status for the last day asked for. `cause` is why no model forecast it."""
    timeline, clock = plan.timeline, plan.market.clock
    newest = plan.newest_days(timeline)[-1]
    last = presence.last_sound[newest]
    if status in (SeriesStatus.FORECAST, SeriesStatus.ABSENT):
        return ""
    if membership.last and membership.last < plan.days[-1]:
        return f"It left the portfolio after {membership.last}."
    if last < 0:
        return "It has no readings yet."
    since = f"{timeline.times[last].tz_convert(clock):%Y-%m-%d %H:%M}"
    repeated = "Its last week is repeated."
    if status == SeriesStatus.ENDED:
        return f"It has had no sound reading since {day_of(timeline.times[last], clock)}."
    if status == SeriesStatus.FAILED:
        return f"No model could forecast it: {cause}. {repeated}"
    if status == SeriesStatus.NEW:
        count = presence.days_read[newest]
        if presence.established[newest]:
            return f"It has too few recent readings: {cause}. {repeated}"
        return f"It has readings on only {count} day{'s' * int(count > 1)}."
    has_model = presence.silent[newest] <= plan.spec.max_stale_days + 1 and not cause
    outcome = "It is forecast from the readings before." if has_model else repeated
    if status == SeriesStatus.LATE:
        return f"Its last reading is that of {since}. {outcome}"
    marks = series[flags.flag_column("load")].iloc[last : timeline.rows(newest).stop]
    kinds = " or ".join(flag for flag in flags.FAULTS if (marks == flag).any())
    return f"Its readings after {since} were set aside as faults ({kinds}). {outcome}"


def _history_sums(series: pd.DataFrame, presence: Presence, plan: PortfolioPlan) -> HistorySums:
    timeline, held = plan.timeline, presence.in_history
    level = presence.level * held
    # A series' inputs count only for days whose forecast knows that the series exists.
    wait = plan.delay + plan.spec.horizon - 1
    known = np.r_[np.zeros(wait, bool), presence.last_sound[:-wait] >= 0][timeline.day]
    inputs = {}
    for name in flags.value_columns(list(series.columns)):
        if name != "load":
            has = flags.has_flag(series, name, flags.MEASURED) & known
            inputs[name] = np.stack([np.where(has, series[name].to_numpy(), 0), has])
    return HistorySums(
        load=presence.filled * held[timeline.day],
        measured=level[0, timeline.day] * presence.measured,
        level=level,
        level_before=presence.level * np.r_[False, held[:-1]],
        inputs=inputs,
    )
