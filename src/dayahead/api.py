"""The Python interface: DataFrames in and out, with no server and no cache."""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from dayahead.core.names import TOMORROW, Cutoff, LoadUnit, Resolution, Stamps, Target
from dayahead.core.notices import reasons_in, status_of
from dayahead.errors import DayaheadWarning, InputError
from dayahead.options import Options, options_from
from dayahead.pipeline import results, stages
from dayahead.pipeline.drivers.in_memory import DataInMemory, ModelsInMemory
from dayahead.pipeline.drivers.workers import worker_processes
from dayahead.pipeline.ingest.eras import across_eras, each_era
from dayahead.pipeline.ingest.gather import MARKET_ATTRIBUTE
from dayahead.pipeline.notices import run_notices
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.portfolio.in_memory import cleaned_portfolio, forecast_in_memory, load_portfolio
from dayahead.pipeline.portfolio.results import SeriesRecords
from dayahead.pipeline.request import Kind, Request, requests_for
from dayahead.pipeline.scenarios import paths_of, scenario_table
from dayahead.settings import load_settings
from dayahead.storage.bids import write_bid
from dayahead.storage.export import for_users, write_output
from dayahead.storage.home import Home

Files: TypeAlias = str | Path | Sequence[str | Path]
Source: TypeAlias = pd.DataFrame | Files
Names: TypeAlias = str | Sequence[str]
Place: TypeAlias = str | tuple[float, float]
Day: TypeAlias = date | str
Config: TypeAlias = str | Path | Mapping[str, Any] | None
NOT_OPTIONS = ("source", "day", "start", "end", "home", "config", "workers", "options")


def read(
    source: Source = "demo",
    start: Day | None = None,
    end: Day | None = None,
    *,
    target: Target | Sequence[Target] | None = None,
    resolution: Resolution | None = None,
    unit: LoadUnit | None = None,
    mirror: str | Path | None = None,
    with_files: Files | None = None,
    known_ahead: Names | None = None,
    compare: Names | None = None,
    country: str | None = None,
    weather: str | None = None,
    location: Place | Sequence[Place] | None = None,
    timezone: str | None = None,
    with_timezone: str | None = None,
    stamps: Stamps | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, Names] | None = None,
    where: Mapping[str, str] | None = None,
    cumulative: bool | None = None,
    each: str | None = None,
    each_column: bool | None = None,
    each_file: bool | None = None,
    groups: str | Path | pd.DataFrame | None = None,
    home: str | Path | None = None,
    config: Config = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the cleaned series of a market, of files or of a DataFrame.

    Args:
        source: A market's name, one or more files, or a DataFrame.
        start: The first day, as a date or "YYYY-MM-DD". By default, where the data begins.
        end: The last day, included. By default, where the data ends.
        target: "load", "price" or both. By default, all that the source has.
        resolution: The length of an interval. By default, the source's own.
        unit: The unit of load. An energy, such as "kWh", is per interval. By default, the source's own.
        mirror: A folder or URL that stands for the operator's service.
        with_files: Files whose columns are joined to the source.
        known_ahead: Columns whose values for the delivery day are known when the forecast is made.
        compare: Columns that are someone else's forecast, to use and to score beside ours.
        country: Whose holidays apply, such as "DE" or "CA-ON".
        weather: "auto", "off", or the URL of a service like Open-Meteo.
        location: Where the consumers are, as latitude and longitude in degrees.
        timezone: The zone of a file's times, such as "Europe/Madrid" or "UTC+10".
        with_timezone: The zone of the times in `with_files`, if it differs.
        stamps: Whether a file's times mark the start or the end of their interval.
        dates: How a file writes 01/02/2024.
        decimal: How a file writes numbers.
        encoding: A file's code page, such as "cp1252".
        sheet: The sheet of a workbook to read.
        columns: The file's name for "load", "price", "time", "issued" or "ignore". A list of
            loads is summed.
        where: Keeps only the rows in which each named column has the given value.
        cumulative: Says that the load is a meter's register, whose differences are wanted.
        each: Makes the source a portfolio, with a series for each value of this column.
        each_column: Makes it a portfolio with a series for each column.
        each_file: Makes it a portfolio with a series for each file.
        groups: A table with a portfolio's `series`, a column for each grouping, and optionally `latitude`,
            `longitude`, `from` and `to`.
        home: The folder that holds downloads. By default DAYAHEAD_HOME, or the working folder. If it is
            given, a portfolio also keeps its state there, which makes the next day's forecast quick.
        config: Settings over the defaults, as a TOML file or a mapping of the same shape.
        **options: Any other field of `dayahead.options.Options`.

    Returns:
        A row for each interval. `time` is its start on the source's clock, and each column of values has a
        `_flag` column that says what cleaning did. `attrs["units"]` gives each target's unit, and
        `attrs["notes"]` says how the source was read. The frame can be the source of `forecast`.

    Raises:
        InputError: An argument or a file is wrong. The message gives the remedy.
        DownloadError: A service did not deliver.

    Example:
        >>> series = dayahead.read("demo", "2025-06-01", "2025-06-07", unit="kW")
        >>> len(series), series.attrs["units"]["load"]
        (168, 'kW')
    """
    requests = _requests("clean", start, end, locals())
    if requests[0].is_portfolio:
        return cleaned_portfolio(load_portfolio(requests[0], home, source, groups), requests[0])
    cleaned = across_eras(requests, lambda request: stages.load(request, _data_driver(source, home)))
    frame = for_users(cleaned.series, cleaned.market)
    frame.attrs = {
        "notes": cleaned.notes,
        "units": cleaned.units,
        MARKET_ATTRIBUTE: cleaned.market.model_dump(mode="json"),
    }
    return frame


def forecast(
    source: Source = "demo",
    day: Day | None = None,
    *,
    models: Names | None = None,
    cutoff: Cutoff | None = None,
    days: int | None = None,
    bid: str | Path | None = None,
    bid_level: Literal["median", "mean"] | float | None = None,
    scenarios: str | Path | None = None,
    workers: int = 1,
    target: Target | Sequence[Target] | None = None,
    resolution: Resolution | None = None,
    unit: LoadUnit | None = None,
    mirror: str | Path | None = None,
    with_files: Files | None = None,
    known_ahead: Names | None = None,
    compare: Names | None = None,
    country: str | None = None,
    weather: str | None = None,
    location: Place | Sequence[Place] | None = None,
    timezone: str | None = None,
    with_timezone: str | None = None,
    stamps: Stamps | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, Names] | None = None,
    where: Mapping[str, str] | None = None,
    cumulative: bool | None = None,
    each: str | None = None,
    each_column: bool | None = None,
    each_file: bool | None = None,
    groups: str | Path | pd.DataFrame | None = None,
    home: str | Path | None = None,
    config: Config = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the forecast for one delivery day, or for several from that day on.

    The keywords from `target` to `config` say how to get the data, as in `read`.

    Args:
        source: A market's name, one or more files, or a DataFrame.
        day: A date, "YYYY-MM-DD" or "tomorrow". By default tomorrow; for files, the day after they end.
        models: Names of models, or the sets "default", "papers" and "all".
        cutoff: What the forecast may know. "gate" is what a bidder knows, and the default for a market or
            for "tomorrow". "midnight" is all before the delivery day, and otherwise the default for files.
            "step" is all before each interval.
        days: How many days to forecast, from 1 to 7.
        bid: A .csv or .parquet file to write the ensemble to, with one value for each interval.
        bid_level: That value: "median" (the default), "mean", or a quantile such as 0.75.
        scenarios: A .csv or .parquet file to write joint paths to.
        workers: How many processes do the work.

    Returns:
        A row for each interval, target and model: `time`, `target`, `model`, `forecast`, the quantiles `q05`
        to `q95`, `actual`, `cutoff`, `mean`, `unit` and `series`. Act on the rows whose model is "ensemble".
        Values are in the row's `unit`. `attrs["status"]` is "ok" or "degraded", and `attrs["reasons"]` says
        why it is degraded. Each warning is also raised as a `DayaheadWarning`.
        A portfolio has rows for the series "total", each group and each series, and a `status` column.
        `attrs["series"]` has a record on each of them, with the reason for its status.

    Raises:
        DayaheadError: No forecast could be made. The message gives the cause and the remedy.

    Example:
        >>> table = dayahead.forecast("demo", "tomorrow", target="load", models="naive-week")
        >>> table[table["model"] == "ensemble"]["unit"].iloc[0]
        'MW'
    """
    return _run(_requests("forecast", day, day, locals()), source, home, workers, groups)


def backtest(
    source: Source,
    start: Day,
    end: Day,
    *,
    models: Names | None = None,
    cutoff: Cutoff | None = None,
    days: int | None = None,
    bid: str | Path | None = None,
    bid_level: Literal["median", "mean"] | float | None = None,
    scenarios: str | Path | None = None,
    workers: int = 1,
    target: Target | Sequence[Target] | None = None,
    resolution: Resolution | None = None,
    unit: LoadUnit | None = None,
    mirror: str | Path | None = None,
    with_files: Files | None = None,
    known_ahead: Names | None = None,
    compare: Names | None = None,
    country: str | None = None,
    weather: str | None = None,
    location: Place | Sequence[Place] | None = None,
    timezone: str | None = None,
    with_timezone: str | None = None,
    stamps: Stamps | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, Names] | None = None,
    where: Mapping[str, str] | None = None,
    cumulative: bool | None = None,
    each: str | None = None,
    each_column: bool | None = None,
    each_file: bool | None = None,
    groups: str | Path | pd.DataFrame | None = None,
    home: str | Path | None = None,
    config: Config = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the forecasts that daily runs would have given for a range of days, beside the actual values.

    The keywords are those of `forecast`.

    Args:
        source: A market's name, one or more files, or a DataFrame.
        start: The first delivery day, as a date or "YYYY-MM-DD".
        end: The last delivery day, included.

    Returns:
        The table that `forecast` returns, for every day. Values are in the row's `unit`.

    Raises:
        DayaheadError: No forecast could be made. The message gives the cause and the remedy.

    Example:
        >>> table = dayahead.backtest("demo", "2025-06-01", "2025-06-07", target="load", models="naive-week")
        >>> ours = table[table["model"] == "ensemble"]
        >>> mae_in_mw = (ours["forecast"] - ours["actual"]).abs().mean()
        >>> len(ours)
        168
    """
    return _run(_requests("backfill", start, end, locals()), source, home, workers, groups)


def _requests(kind: Kind, start: Day | None, end: Day | None, arguments: dict[str, Any]) -> list[Request]:
    """Return the requests that a public function's arguments stand for."""
    source = arguments["source"]
    if isinstance(source, pd.DataFrame):
        words = []
    else:
        words = [str(word) for word in ([source] if isinstance(source, str | Path) else source)]
    given = {name: v for name, v in arguments.items() if name not in NOT_OPTIONS and v is not None}
    given |= arguments["options"]
    if isinstance(given.get("groups"), pd.DataFrame):
        given["groups"] = "the table"  # which is handed on beside the options
    options = options_from({"targets" if name == "target" else name: _plain(v) for name, v in given.items()})
    settings = load_settings(arguments["config"])
    if (kind, start) == ("forecast", TOMORROW):
        return requests_for(kind, words, TOMORROW, TOMORROW, options, settings)
    return requests_for(kind, words, _date(start), _date(end), options, settings)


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


def _run(
    requests: list[Request], source: Source, home: str | Path | None, workers: int, groups: object
) -> pd.DataFrame:
    options = requests[0].options
    if requests[0].is_portfolio:
        made = forecast_in_memory(
            load_portfolio(requests[0], home, source, groups), workers, options.scenarios
        )
        table = _delivered(made.results, options, made.notes, made.warnings)
        table.attrs["series"] = SeriesRecords(made.series.to_dict("records"))
        return table
    prepared, warned = each_era(requests, lambda request: stages.prepare(request, _data_driver(source, home)))
    tables, scenarios, notes = [], [], []
    with worker_processes(workers), ThreadPoolExecutor(workers) as threads:
        for plan, cleaned in prepared:
            series, parts = cleaned.series, _parts(plan, cleaned.series, threads)
            outcomes = {target: results.outcome_of(plan, target, own) for target, own in parts.items()}
            missing = plan.unavailable | results.failures(outcomes, plan)
            outcomes = {target: outcome for target, outcome in outcomes.items() if target not in missing}
            warned += chain(*run_notices(plan, outcomes, missing, series, datetime.now(UTC)).values())
            for target, outcome in outcomes.items():
                tables.append(results.result_table(outcome, series, plan.specs[target], plan.days))
                if options.scenarios:
                    paths = paths_of(series, plan, target, [part.blocks for part in parts[target]])
                    scenarios.append(scenario_table(paths, target, plan.market))
            notes += plan.notes
    if options.scenarios:
        write_output(pd.concat(scenarios, ignore_index=True), options.scenarios)
    return _delivered(pd.concat(tables, ignore_index=True), options, notes, warned)


def _delivered(table: pd.DataFrame, options: Options, notes: list[str], warned: list[str]) -> pd.DataFrame:
    """Write the bid file, raise the warnings, and return the table with the run's status."""
    write_bid(table, options.bid, options.bid_column)
    for message in dict.fromkeys(warned):
        warnings.warn(message, DayaheadWarning, stacklevel=4)
    table.attrs = {
        "notes": list(dict.fromkeys([*notes, *warned])),
        "status": status_of(warned),
        "reasons": reasons_in(warned),
    }
    return table


def _parts(plan: Plan, series: pd.DataFrame, threads: ThreadPoolExecutor) -> dict[Target, list[results.Part]]:
    parts: dict[Target, list[results.Part]] = {}
    for work in stages.queue(plan, partial(ModelsInMemory, series, threads)):
        blocks, ensembles = ([one.value() for one in some] for some in (work.blocks_of(), work.ensembles))
        parts.setdefault(work.target, []).append(results.Part(blocks, ensembles))
    return parts
