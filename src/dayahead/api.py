"""The Python interface: DataFrames in and out, with no server and no cache."""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from dayahead import intake, results
from dayahead.combination.ensemble import combine
from dayahead.engine import NO_LAGS, Block, Runner
from dayahead.eras import across_eras, each_era
from dayahead.errors import DayaheadWarning, InputError
from dayahead.export import for_users
from dayahead.features.selection import lags_of
from dayahead.monthly_lags import select_lags
from dayahead.options import options_from
from dayahead.parallel import compute, worker_processes
from dayahead.plan import Plan, make_plan
from dayahead.request import Kind, Request, requests_for
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.vocabulary import Target

Source: TypeAlias = pd.DataFrame | str | Path | Sequence[str | Path]
Day = date | str
Config = str | Path | Mapping[str, Any] | None


def read(
    source: Source = "demo",
    start: Day | None = None,
    end: Day | None = None,
    *,
    home: str | Path | None = None,
    config: Config = None,
    **options: Any,
) -> pd.DataFrame:
    """The cleaned series of a market, files or a DataFrame. Options are named as on the command line.

    `attrs["notes"]` says how it was read. `attrs["dayahead"]` keeps the market's clocks, holidays and
    publication times for `forecast` and `backtest`.
    """
    requests = _requests("clean", source, start, end, config, options)
    cleaned = across_eras(requests, lambda request: _load(request, source, home))
    frame = for_users(cleaned.series, cleaned.market)
    frame.attrs = {"notes": cleaned.notes, intake.MARKET_ATTRIBUTE: cleaned.market.model_dump(mode="json")}
    return frame


def forecast(
    source: Source = "demo",
    day: Day | None = None,
    *,
    home: str | Path | None = None,
    config: Config = None,
    workers: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """The result table for one delivery day. A model or target left out raises a DayaheadWarning."""
    return _run(_requests("forecast", source, day, day, config, options), source, home, workers)


def backtest(
    source: Source,
    start: Day,
    end: Day,
    *,
    home: str | Path | None = None,
    config: Config = None,
    workers: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """The result table for every day from `start` to `end`, with the numbers that daily runs would give."""
    return _run(_requests("backfill", source, start, end, config, options), source, home, workers)


def _requests(
    kind: Kind, source: Source, start: Day | None, end: Day | None, config: Config, given: dict[str, Any]
) -> list[Request]:
    if isinstance(source, pd.DataFrame):
        words = []
    else:
        words = [str(word) for word in ([source] if isinstance(source, str | Path) else source)]
    options = options_from({"targets" if name == "target" else name: _plain(v) for name, v in given.items()})
    return requests_for(kind, words, _date(start), _date(end), options, load_settings(config))


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def _date(day: Day | None) -> date | None:
    if not isinstance(day, str):
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(day)
    except ValueError:
        raise InputError(f"{day!r} is not a date. Write it as YYYY-MM-DD.") from None


def _load(request: Request, source: Source, home: str | Path | None) -> intake.Cleaned:
    raw = Home.at(home).raw
    if isinstance(source, pd.DataFrame):
        return intake.assemble(request, {}, raw, source)
    return intake.load(request, raw, request.key_from_environment())


def _run(requests: list[Request], source: Source, home: str | Path | None, workers: int) -> pd.DataFrame:
    def prepare(request: Request) -> tuple[Plan, pd.DataFrame]:
        cleaned = _load(request, source, home)
        return make_plan(request, cleaned), cleaned.series

    prepared, warned = each_era(requests, prepare)
    tables, notes = [], []
    with worker_processes(workers), ThreadPoolExecutor(workers) as threads:
        for plan, series in prepared:
            outcomes = {target: _outcome(plan, series, target, threads) for target in plan.questions}
            missing = plan.unavailable | results.failures(outcomes, plan)
            warned += missing.values()
            for target in (target for target in outcomes if target not in missing):
                outcome = outcomes[target]
                tables.append(results.result_table(outcome, series, plan.questions[target], plan.days))
                reasons = results.left_out(outcome, plan).items()
                warned += [f"{name} is left out of {target}: {why}" for name, why in reasons]
                warned += results.cautions(outcome, series, plan, target)
            notes += plan.notes
    for message in warned:
        warnings.warn(message, DayaheadWarning, stacklevel=3)
    table = pd.concat(tables, ignore_index=True)
    table.attrs = {"notes": [*notes, *warned]}
    return table


def _outcome(
    plan: Plan, series: pd.DataFrame, target: Target, threads: ThreadPoolExecutor
) -> results.Outcome:
    jobs = list(product(plan.models, plan.blocks.values()))
    blocks = threads.map(lambda job: compute(_train, plan, series, target, *job), jobs)
    members, missed = results.by_model(zip((name for name, _ in jobs), blocks, strict=True))
    combined = compute(combine, members, series, plan.questions[target], plan.days, plan.settings.ensemble)
    return results.Outcome(members, missed, combined)


def _train(plan: Plan, series: pd.DataFrame, target: Target, name: str, days: list[date]) -> Block:
    model, question, lags = plan.settings.model(name), plan.questions[target], NO_LAGS
    if model.uses_selection:
        lags = lags_of(select_lags(series, question, days[0], plan.settings.selection), target)
    return Runner(model, series, question).run(days, lags)
