"""Forecasts the total and each group.

A total is an ensemble of its own. One member is the sum of its series' forecasts, and the others are the
models run on the history of the sum. Its past errors are the sums of its series' errors on the same days,
so its intervals hold their dependence.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dayahead.cleaning.gaps import fill_gaps
from dayahead.cleaning.grid import FlaggedValues, Grid
from dayahead.core import flags
from dayahead.core.clock import EPOCH, day_start
from dayahead.core.names import TOTAL
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.combination.ensemble import window
from dayahead.forecasting.combination.forecast_table import ForecastTable
from dayahead.forecasting.combination.quantiles import HOUR_KERNEL
from dayahead.pipeline.portfolio.distributions import Figures, blends_of
from dayahead.pipeline.portfolio.plan import Mask, PortfolioPlan, flagged
from dayahead.pipeline.portfolio.presence import WEEK, SeriesStatus
from dayahead.pipeline.portfolio.shards import SEEN_DAYS, HistorySums, SeriesForecast
from dayahead.pipeline.portfolio.state import model_forecasts
from dayahead.pipeline.portfolio.upsets import (
    Stretch,
    earlier,
    lately,
    retracted_rows,
    share_of,
    spoiled_stretches,
)
from dayahead.view import Floats

BOTTOM_UP = "bottom-up"
# Set by judgement.
LEARNED_SHARE = 0.5  # of a total's size that must have readings for an interval to be learned from
ACTUAL_SHARE = 0.95  # and for it to be shown and scored as an actual
NET_SHARE = 0.3  # of its size that a total's mean must be, for steps in it to be measured by that mean
BIAS_ERRORS = 2.0  # standard errors beyond which the past bias of the series' sum is corrected


@dataclass(frozen=True)
class TotalInputs:
    """What a total needs of its series. Arrays by interval are on `plan.recent`."""

    name: str
    sums: HistorySums
    bottom_up: Floats  # NaN where it has no series
    outside_history: Floats  # the forecasts of series that its history lacks, less those that have left
    unread: Floats  # the estimates for series that have no readings yet, which `bottom_up` lacks
    learned: Floats  # the load that errors are measured against; NaN where too little of it was read
    actual: Floats
    wider: Floats  # by issue: how much wider its series' intervals are for being late
    spoiled: list[Stretch]  # of the plan's timeline, by its series' retracted readings
    unsettled: Mask  # by day: its series had just jumped, and the models had yet to follow


@dataclass
class TotalForecast:
    name: str
    figures: Figures
    members: dict[str, Floats]  # over the days asked for
    point: Floats  # on `plan.recent`, for the days replayed and asked for
    readings: Floats  # on `plan.recent`: the actual
    partly_read: Floats  # the load where too much of it is estimated to be an actual
    weights: dict[str, float] = field(default_factory=dict)  # on the last day
    record_days: int = 0  # the fewest days of past errors behind any day's intervals
    failed_models: dict[str, str] = field(default_factory=dict)
    computed: int = 0


def borrow_shapes(series: Sequence[SeriesForecast], plan: PortfolioPlan) -> None:
    """Give each new series the shape of its first group, or of the whole portfolio, at its own level."""
    recent, newest = plan.recent, plan.newest_days(plan.recent)
    status = np.array([own.status for own in series])
    for issue in np.flatnonzero((status == SeriesStatus.NEW).any(axis=0)).tolist():
        rows, seen = plan.issue_rows[issue], recent.rows(newest[issue] + 1 - SEEN_DAYS, SEEN_DAYS)
        # A site that exports has another shape than one that only consumes.
        models: dict[bool, list[SeriesForecast]] = {False: [], True: []}
        for at in np.flatnonzero(status[:, issue] == SeriesStatus.FORECAST).tolist():
            models[bool(series[at].counted[seen].min() < 0)].append(series[at])
        shapes: dict[tuple[str, bool], tuple[Floats, Floats] | None] = {}
        for own in (series[at] for at in np.flatnonzero(status[:, issue] == SeriesStatus.NEW).tolist()):
            exports = bool((own.readings[seen] < 0).any())
            for group in () if own.in_history[issue] else (*own.groups, TOTAL):
                if (group, exports) not in shapes:
                    alike = [other for other in models[exports] if group in (*other.groups, TOTAL)]
                    shapes[group, exports] = _mean_series(alike, seen, rows)
                if shape := shapes[group, exports]:
                    own.point[rows] = _at_own_level(own.readings[seen], *shape)
                    if issue in plan.asked:
                        own.figures.set_estimate(issue, own.point[rows], own.readings[seen], own.name, plan)
                    if issue == len(plan.issues) - 1:
                        own.reason += f" It takes the shape of {'the others' if group == TOTAL else group}."
                    break
            own.member[rows] &= ~np.isnan(own.point[rows])


def _mean_series(series: list[SeriesForecast], seen: slice, rows: slice) -> tuple[Floats, Floats] | None:
    """Return the mean of some series' recent load, and of their forecasts."""
    if not series:
        return None
    past = np.mean([own.counted[seen] for own in series], axis=0)
    return past, np.mean([own.point[rows] for own in series], axis=0)


def _at_own_level(readings: Floats, past: Floats, forecast: Floats) -> Floats:
    """Scale a group's forecast to a series. Sizes and means are matched apart, as either may be negative."""
    if not (known := ~np.isnan(readings)).any():
        return forecast
    own, theirs = readings[known], past[known]
    scale = np.abs(own).mean() / np.abs(theirs).mean() if theirs.any() else 0
    values = own.mean() + scale * (forecast - theirs.mean())
    return np.maximum(values, 0) if own.min() >= 0 else values


def total_inputs(
    name: str, series: Sequence[SeriesForecast], sums: HistorySums, plan: PortfolioPlan
) -> TotalInputs:
    recent, newest = plan.recent, plan.newest_days(plan.recent)
    bottom_up, held, unread, members, learned, actual, measured, guessed = np.zeros((8, len(recent.times)))
    (size, jump), widths = np.zeros((2, recent.days)), np.zeros(len(plan.issues))
    timeline, retracted = plan.timeline, [fault for own in series for fault in own.upsets.retracted]
    tail, unsound = timeline.rows(timeline.number(recent.first)).start, np.zeros(len(recent.times))
    for own in series:
        point, has_reading = np.nan_to_num(own.point), ~np.isnan(own.readings)
        known, sizes = plan.by_interval(own.begun, True), own.size[recent.day]
        bottom_up += point * (own.member & known)
        unread += point * (own.member & ~known)
        held += point * plan.by_interval(own.in_history, False)
        members += own.member
        # The first readings of a series that no forecast knew of are part of the actual, but are no error.
        learned += own.counted * (sizes > 0)
        guess = point * (own.member & ~known & ~has_reading)
        actual += own.counted + guess
        guessed += np.abs(guess)
        measured += sizes * has_reading
        size += own.size
        jump += own.upsets.jump
        for fault in (fault for fault in own.upsets.retracted if fault.rows.stop > tail):
            excess = fault.excess[max(tail - fault.start, 0) :]
            rows = slice(fault.rows.stop - tail - len(excess), fault.rows.stop - tail)
            actual[rows] -= excess
            unsound[rows] += (sizes * has_reading)[rows]
        widths += own.size[newest] * np.sqrt(1 + np.minimum(own.stale_days, SEEN_DAYS) / plan.delay)
    bottom_up[members == 0] = np.nan
    learned[_ratio(measured, size[recent.day], 0) < LEARNED_SHARE] = np.nan
    actual[_ratio(measured - unsound, size[recent.day] + guessed, 0) < ACTUAL_SHARE] = np.nan
    wider = _ratio(widths, size[newest], 1)
    spoiled = spoiled_stretches(retracted, sums.level[0], timeline)
    jumped = share_of(jump, size) > plan.settings.portfolio.degraded_share
    unsettled = jumped & lately(jumped & ~earlier(lately(jumped, WEEK), 1), WEEK + plan.delay)
    return TotalInputs(
        name, sums, bottom_up, bottom_up - held, unread, learned, actual, wider, spoiled, unsettled
    )


def forecast_total(inputs: TotalInputs, plan: PortfolioPlan) -> TotalForecast:
    timeline, recent, spec = plan.timeline, plan.recent, _spec_of_totals(plan.spec)
    history, scale = _history(inputs.sums, inputs.spoiled, plan)
    newest, tail = plan.newest_days(timeline), timeline.rows(timeline.number(recent.first)).start
    present = np.array([not np.isnan(inputs.bottom_up[rows]).all() for rows in plan.issue_rows])
    days = [plan.issues[issue] for issue in np.flatnonzero(present & (inputs.sums.level[0, newest] > 0))]
    is_total = inputs.name == TOTAL
    names = plan.total_models if is_total else plan.models
    # Portfolios of files share a folder of state, and every one has a total.
    direct = model_forecasts(history, f"{plan.market.name} {inputs.name}", spec, names, days, plan, is_total)
    scales = plan.by_interval(scale[newest], np.nan)
    members = {BOTTOM_UP: inputs.bottom_up} | {
        name: values * scales + inputs.outside_history for name, values in direct.values.items()
    }
    # An ensemble forecasts whole horizons, so days without a series count as no load.
    whole = plan.by_interval(present, False) & np.isnan(inputs.bottom_up)
    members = {name: np.where(whole, 0, values) for name, values in members.items()}

    read = ~np.isnan(inputs.learned)
    load = _column("load", inputs.learned, read, retracted_rows(inputs.spoiled, read, tail))
    series = history[tail:].assign(**load)
    issues = [*plan.replayed, *plan.asked]

    def adjusted(table: ForecastTable, day: date) -> ForecastTable:
        return _debiased(_without_errors(table, inputs.unsettled, plan), day, plan)

    blends = blends_of(members, series, spec, issues, plan, adjusted)
    found = TotalForecast(
        inputs.name,
        Figures.empty(plan),
        {name: (values + inputs.unread)[plan.asked_rows] for name, values in members.items()},
        np.full(len(recent.times), np.nan),
        inputs.actual,
        np.where(np.isnan(inputs.actual), inputs.learned, np.nan),
        record_days=min((blends[issue].record_days for issue in plan.asked if issue in blends), default=0),
        failed_models=direct.failures(plan.days),
        computed=direct.computed,
    )
    for issue, blend in blends.items():
        found.point[plan.issue_rows[issue]] = blend.point
        if issue in plan.asked:
            wider = inputs.wider[issue] / np.sqrt(1 + blend.stale_days / plan.delay)
            found.figures.set_blend(issue, blend, inputs.name, plan, wider)
            found.weights = blend.weights
    found.point += inputs.unread
    found.figures.values += inputs.unread[plan.asked_rows, None]
    if found.figures.paths is not None:
        found.figures.paths += inputs.unread[plan.asked_rows, None]
    return found


def _spec_of_totals(spec: ForecastSpec) -> ForecastSpec:
    """Another's forecast of each series is averaged like any input, so it is no forecast of the total."""
    columns = {
        name: own.model_copy(update={"forecast_of": None}) for name, own in spec.market.columns.items()
    }
    return spec.model_copy(update={"market": spec.market.model_copy(update={"columns": columns})})


def _history(sums: HistorySums, spoiled: list[Stretch], plan: PortfolioPlan) -> tuple[pd.DataFrame, Floats]:
    """Return the history of a sum as a chain-linked index, and each day's factor from index to sum.

    When series join or leave, the factor moves by their share, so that the models see no jump.
    """
    timeline = plan.timeline
    (size, mean), (size_before, mean_before) = sums.level, sums.level_before
    # Means give the true step, except where exports cancel most of the load.
    steady = (mean > NET_SHARE * size) & (mean_before > NET_SHARE * size_before)
    step = np.where(steady, _ratio(mean, mean_before, 1), _ratio(size, size_before, 1))
    scale = np.cumprod(_rounded(np.where(size > 0, step, 1)), dtype=np.float64)
    held = size[timeline.day] > 0
    index = np.where(held, _rounded(sums.load / scale[timeline.day]), np.nan)
    read = _ratio(sums.measured, size[timeline.day], 0) >= LEARNED_SHARE
    columns = _column("load", index, read, retracted_rows(spoiled, read))
    grid = Grid(int(timeline.times.asi8[0] // 60_000_000), plan.spec.minutes, len(timeline.times))
    for name, (total, count) in sorted(sums.inputs.items()):
        values = _rounded(_ratio(total, count, np.nan))
        column = FlaggedValues(values, np.where(count > 0, 0, flags.ALL.index(flags.MISSING)).astype(np.int8))
        fill_gaps(column, grid, plan.market.civil_clock, plan.settings.cleaning, timeline.day)
        columns |= flagged(name, column.values, column.codes)
    return pd.DataFrame({"time": timeline.times, **columns}), scale


def _column(name: str, values: Floats, measured: Mask, retracted: Mask) -> dict[str, Floats | pd.Categorical]:
    observed, estimated, missing = map(flags.ALL.index, (flags.OBSERVED, flags.LIKE_DAYS, flags.MISSING))
    codes = np.where(np.isnan(values), missing, np.where(measured, observed, estimated))
    codes[retracted] = flags.ALL.index(flags.RETRACTED)
    return flagged(name, values, codes.astype(np.int8))


def _rounded(values: Floats) -> Floats:
    """Round to single precision, so that the order in which shards were added up leaves no trace."""
    return values.astype(np.float32).astype(np.float64)


def _ratio(above: Floats, below: Floats, otherwise: float) -> Floats:
    return np.divide(above, below, out=np.full(len(above), float(otherwise)), where=below > 0)


def _without_errors(table: ForecastTable, days: Mask, plan: PortfolioPlan) -> ForecastTable:
    """Hide the errors of some days of `plan.recent`. Those of a jump would be taken for a lasting bias."""
    if not days.any():
        return table
    adjusted, first = copy.copy(table), (plan.recent.first - EPOCH).days
    adjusted.actual = np.where(days[table.issue + table.lead - first], np.nan, table.actual)
    return adjusted


def _debiased(table: ForecastTable, day: date, plan: PortfolioPlan) -> ForecastTable:
    """Correct the sum of the series by its mean error at each hour, over the window of `day`.

    Each series' forecast is a median. A home's lies well below its mean, and so does the sum of many.
    """
    column, number = table.names.tolist().index(BOTTOM_UP), (day - EPOCH).days
    oldest = (window(day, plan.spec.horizon, plan.settings.ensemble)[0] - EPOCH).days
    delivery, errors = table.issue + table.lead, table.actual - table.forecasts[:, column]
    past = (table.issue >= oldest) & (delivery <= number - plan.delay) & ~np.isnan(errors)
    until = day_start(day - timedelta(plan.delay - 1), plan.market.clock)
    past &= table.is_trusted(table.time, int(until.timestamp()) * 10**6, forecasts=True)
    days, which = np.unique(delivery[past], return_inverse=True)
    if len(days) < 3:
        return table
    daily = np.bincount(which, errors[past]) / np.bincount(which)
    if (evidence := len(daily) * daily.mean() ** 2) <= (doubt := BIAS_ERRORS**2 * daily.var(ddof=1)):
        return table
    hour = table.hour[past]
    totals, counts = (
        HOUR_KERNEL @ np.bincount(hour, errors[past], 24),
        HOUR_KERNEL @ np.bincount(hour, None, 24),
    )
    adjusted = copy.copy(table)
    adjusted.forecasts = table.forecasts.copy()
    adjusted.forecasts[:, column] += (1 - doubt / evidence) * _ratio(totals, counts, 0)[table.hour]
    return adjusted
