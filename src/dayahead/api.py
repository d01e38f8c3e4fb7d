"""The Python interface: DataFrames in and out, with no server and no cache."""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from dayahead.core.names import Target
from dayahead.errors import DayaheadWarning, InputError
from dayahead.options import options_from
from dayahead.pipeline import results, stages
from dayahead.pipeline.drivers.in_memory import DataInMemory, ModelsInMemory
from dayahead.pipeline.drivers.workers import worker_processes
from dayahead.pipeline.ingest.eras import across_eras, each_era
from dayahead.pipeline.ingest.gather import MARKET_ATTRIBUTE
from dayahead.pipeline.notices import after_close, already_cleared, cautions
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.request import Kind, Request, requests_for
from dayahead.pipeline.scenarios import check_scenarios, paths_of, scenario_table
from dayahead.settings import load_settings
from dayahead.storage.export import for_users, write_output
from dayahead.storage.home import Home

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
    cleaned = across_eras(requests, lambda request: stages.load(request, _data_driver(source, home)))
    frame = for_users(cleaned.series, cleaned.market)
    frame.attrs = {"notes": cleaned.notes, MARKET_ATTRIBUTE: cleaned.market.model_dump(mode="json")}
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


def _data_driver(source: Source, home: str | Path | None) -> DataInMemory:
    return DataInMemory(Home.at(home).raw, source if isinstance(source, pd.DataFrame) else None)


def _run(requests: list[Request], source: Source, home: str | Path | None, workers: int) -> pd.DataFrame:
    check_scenarios(requests[0])
    scenario_file = requests[0].options.scenarios
    prepared, warned = each_era(requests, lambda request: stages.prepare(request, _data_driver(source, home)))
    tables, scenarios, notes = [], [], []
    with worker_processes(workers), ThreadPoolExecutor(workers) as threads:
        for plan, cleaned in prepared:
            series, parts = cleaned.series, _parts(plan, cleaned.series, threads)
            outcomes = {target: results.outcome_of(plan, target, own) for target, own in parts.items()}
            missing = plan.unavailable | results.failures(outcomes, plan)
            warned += [*missing.values(), *after_close(plan, datetime.now(UTC))]
            for target in (target for target in outcomes if target not in missing):
                tables.append(results.result_table(outcomes[target], series, plan.specs[target], plan.days))
                warned += _warnings(outcomes[target], series, plan, target)
                if scenario_file:
                    paths = paths_of(series, plan, target, [part.blocks for part in parts[target]])
                    scenarios.append(scenario_table(paths, target, plan.market))
            notes += plan.notes
    if scenario_file:
        write_output(pd.concat(scenarios, ignore_index=True), scenario_file)
    for message in warned:
        warnings.warn(message, DayaheadWarning, stacklevel=3)
    table = pd.concat(tables, ignore_index=True)
    table.attrs = {"notes": [*notes, *warned]}
    return table


def _parts(plan: Plan, series: pd.DataFrame, threads: ThreadPoolExecutor) -> dict[Target, list[results.Part]]:
    parts: dict[Target, list[results.Part]] = {}
    for work in stages.queue(plan, partial(ModelsInMemory, series, threads)):
        blocks, ensembles = ([one.value() for one in some] for some in (work.blocks_of(), work.ensembles))
        parts.setdefault(work.target, []).append(results.Part(blocks, ensembles))
    return parts


def _warnings(outcome: results.Outcome, series: pd.DataFrame, plan: Plan, target: Target) -> list[str]:
    return [
        *(f"{name} is left out of {target}: {why}" for name, why in results.left_out(outcome, plan).items()),
        *cautions(outcome, series, plan, target),
        *already_cleared(outcome, series, plan, target),
    ]
