"""A portfolio's tables: the results, the joint paths, and a line on each series."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.names import ENSEMBLE, MEAN, RESULT_COLUMNS, SERIES, STATUS, TOTAL, UNIT
from dayahead.errors import InputError
from dayahead.pipeline.ingest.gather import between
from dayahead.pipeline.portfolio.cleaning import MeterCleaner
from dayahead.pipeline.portfolio.distributions import EXPECTED, HIGH, LOW, POINT, figure_names
from dayahead.pipeline.portfolio.intake import Intake
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.presence import WEEK, SeriesStatus
from dayahead.pipeline.portfolio.run import PortfolioForecast
from dayahead.pipeline.portfolio.shards import SeriesForecast
from dayahead.pipeline.portfolio.totals import TotalForecast
from dayahead.pipeline.request import Request
from dayahead.storage.export import for_users
from dayahead.view import Floats

STATUS_NAMES = [str(status) for status in SeriesStatus]


class SeriesRecords(list[dict[str, Any]]):
    """The table of series in a result's `attrs`. pandas copies those at every step, so this is shared."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "SeriesRecords":
        return self


def result_table(forecast: PortfolioForecast) -> pd.DataFrame:
    """Return the total's rows, then each group's, then each series'. Only totals list their members."""
    plan = forecast.plan
    names, asked = figure_names(plan), plan.asked_rows
    blocks = list(_blocks(forecast))
    rows = [np.flatnonzero(~np.isnan(values[:, POINT])) for _, _, values, _, _ in blocks]
    sizes, at = [len(own) for own in rows], np.concatenate(rows)

    def repeated(texts: list[str]) -> Any:
        return pd.array(texts, dtype="str").repeat(sizes)

    def joined(part: int) -> Floats:
        return np.concatenate([np.asarray(block[part])[own] for block, own in zip(blocks, rows, strict=True)])

    cutoffs = pd.to_datetime([plan.spec.cutoff_time(day) for day in plan.issues], utc=True).as_unit("us")
    table = pd.DataFrame(joined(2), columns=names).assign(
        time=plan.recent.times[asked][at],
        target="load",
        model=repeated([model for _, model, *_ in blocks]),
        actual=joined(3),
        cutoff=cutoffs[plan.by_interval(np.arange(len(cutoffs)), 0)[asked][at]],
    )
    added = {
        MEAN: table[MEAN],
        UNIT: plan.market.series["load"].unit,
        SERIES: repeated([name for name, *_ in blocks]),
        **{name: table[name] for name in names[EXPECTED + 1 :]},
        STATUS: pd.array([*STATUS_NAMES, ""], dtype="str").take(joined(4)),
    }
    return for_users(table[RESULT_COLUMNS], plan.market).assign(**added)


def _blocks(forecast: PortfolioForecast) -> Iterator[tuple[str, str, Floats, Floats, np.ndarray]]:
    """Yield each series' name, model, figures, actuals and status, over the days asked for."""
    plan, asked = forecast.plan, forecast.plan.asked_rows
    no_status = np.full(asked.stop - asked.start, len(STATUS_NAMES), np.int8)
    for total in forecast.totals:
        figures = total.figures.values
        yield total.name, ENSEMBLE, figures, total.readings[asked], no_status
        for model, points in total.members.items():
            values = np.full(figures.shape, np.nan)
            values[:, POINT] = np.where(np.isnan(figures[:, POINT]), np.nan, points)
            yield total.name, model, values, total.readings[asked], no_status
    for own in forecast.series:
        status = plan.by_interval(own.status.astype(np.int8), 0)[asked]
        yield own.name, ENSEMBLE, own.figures.values, actuals_of(own)[asked], status


def actuals_of(own: SeriesForecast | TotalForecast) -> Floats:
    """Return the values that a forecast may be scored against, on `plan.recent`."""
    return np.where(own.scorable, own.readings, np.nan) if isinstance(own, SeriesForecast) else own.readings


def scenario_table(forecast: PortfolioForecast) -> pd.DataFrame:
    """Return the joint paths. Each path of a total is the sum of its series' paths of that number."""
    plan = forecast.plan
    times, count = plan.recent.times[plan.asked_rows], plan.settings.ensemble.scenarios
    every: list[SeriesForecast | TotalForecast] = [*forecast.totals, *forecast.series]
    paths = {own.name: own.figures.paths for own in every if own.figures.paths is not None}
    rows = {name: np.flatnonzero(~np.isnan(values[:, 0])) for name, values in paths.items()}
    at = np.concatenate(list(rows.values()))
    table = {
        "time": times[at].repeat(count),
        "target": "load",
        "scenario": np.tile(np.arange(1, count + 1), len(at)),
        "value": np.concatenate([paths[name][own].ravel() for name, own in rows.items()]),
    }
    names = pd.array(list(rows), dtype="str").repeat([count * len(own) for own in rows.values()])
    added = {UNIT: plan.market.series["load"].unit, SERIES: names}
    return for_users(pd.DataFrame(table, copy=False), plan.market).assign(**added)


def series_table(forecast: PortfolioForecast) -> pd.DataFrame:
    """Return a row for each total and series: how it stands on the last day, and how well it is forecast.

    The series that need attention come first, the largest of them on top.
    """
    plan = forecast.plan
    sizes = {own.name: np.abs(np.nan_to_num(own.figures.values[:, EXPECTED])) for own in forecast.series}
    guessed = {
        own.name: sizes[own.name]
        @ plan.by_interval(own.status != SeriesStatus.FORECAST, False)[plan.asked_rows]
        for own in forecast.series
    }
    whole = sum(own.sum() for own in sizes.values()) or 1
    totals = []
    for total in forecast.totals:
        members = [own for own in forecast.series if total.name in (TOTAL, *own.groups)]
        size = sum(sizes[own.name].sum() for own in members)
        row: dict[str, Any] = {
            SERIES: total.name,
            "kind": "total" if total.name == TOTAL else "group",
            STATUS: "",
            "reason": "",
        }
        row |= {"groups": "", "count": sum(own.member[plan.issue_rows[-1]].any() for own in members)}
        shares = {"share": size / whole, "estimated": sum(guessed[own.name] for own in members) / (size or 1)}
        totals.append(row | shares | _scores(total, plan))
    series = []
    for own in (own for own in forecast.series if (own.status[plan.asked[0] :] != SeriesStatus.ABSENT).any()):
        status, size = SeriesStatus(own.status[-1]), sizes[own.name].sum()
        row = {SERIES: own.name, "kind": "series", STATUS: str(status), "reason": own.reason}
        row |= {"groups": ", ".join(own.groups), "count": 1}
        shares = {"share": size / whole, "estimated": guessed[own.name] / (size or 1)}
        series.append(((status, -size), row | shares | _scores(own, plan)))
    return pd.DataFrame([*totals, *(row for _, row in sorted(series, key=lambda pair: pair[0]))])


def points_of(own: SeriesForecast | TotalForecast, plan: PortfolioPlan) -> Floats:
    """Return the forecasts on `plan.recent`: those asked for, and the ones that were replayed before."""
    points = np.where(own.member, own.point, np.nan) if isinstance(own, SeriesForecast) else own.point.copy()
    points[plan.asked_rows] = own.figures.values[:, POINT]
    return points


def _scores(own: SeriesForecast | TotalForecast, plan: PortfolioPlan) -> dict[str, float]:
    """Return the forecast's level, and its errors over a backfill or over the days before a daily run.

    The relative error divides by that of repeating the week before, so it suits loads near or below zero.
    """
    recent, figures, actual = plan.recent, own.figures.values, actuals_of(own)
    rows = plan.asked_rows
    if not plan.is_backfill:
        start = plan.issue_rows[plan.replayed[0]].start if plan.replayed else rows.start
        rows = slice(start, recent.rows(plan.newest_days(recent)[-1]).stop)
    week = WEEK * recent.slots
    errors = np.abs(points_of(own, plan) - actual)[rows]
    naive = np.abs(actual[rows] - own.readings[rows.start - week : rows.stop - week])
    both = ~np.isnan(errors + naive)
    inside = np.array([])
    if plan.is_backfill:
        inside = ((figures[:, LOW] <= actual[rows]) & (actual[rows] <= figures[:, HIGH]))[~np.isnan(errors)]
    made = figures[~np.isnan(figures[:, POINT])]
    return {
        MEAN: _mean(made[:, EXPECTED]),
        "peak": made[:, POINT].max() if len(made) else np.nan,
        "mae": _mean(errors[~np.isnan(errors)]),
        "relative_mae": errors[both].sum() / naive[both].sum() if naive[both].any() else np.nan,
        "coverage_90": _mean(inside),
    }


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else np.nan


def cleaned_table(intake: Intake, request: Request) -> pd.DataFrame:
    """Return every series as it was cleaned, one below the other, from its first value to its last."""
    plan, tables = intake.plan, {}
    for shard in intake.shards:
        cleaner = MeterCleaner(shard.inputs, plan)
        for meter in (meter for meter in shard.meters if meter.columns):
            series = cleaner.clean(meter).series
            series = between(series, request.first or plan.first_day, plan.last_day, plan.market)
            known = series[flags.value_columns(list(series.columns))].notna().any(axis=1)
            if len(read := series.index[series[flags.flag_column("load")] != flags.MISSING]):
                tables[meter.name] = series.loc[read[0] : max(read[-1], known[::-1].idxmax())]
    if not tables:
        raise InputError(f"{plan.market.title} has no values in the days asked for. Choose other days.")
    table = pd.concat(dict(sorted(tables.items())), names=[SERIES, None]).reset_index(SERIES)
    names = flags.value_columns(list(table.columns))
    table = table.fillna(dict.fromkeys(map(flags.flag_column, names), flags.MISSING))
    return table[["time", SERIES, *names, *map(flags.flag_column, names)]].reset_index(drop=True)
