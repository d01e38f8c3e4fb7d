"""Gathers a request's readings: from an operator, files or the simulation, with further files joined."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from dayahead.core.clock import day_of, day_start
from dayahead.core.market import Market
from dayahead.core.names import TARGETS, Target
from dayahead.core.notices import Notice, Topic
from dayahead.core.spec import ForecastSpec
from dayahead.errors import DayaheadError, InputError, MissingKey, NeverRecorded
from dayahead.pipeline.ingest.download import Downloads, inputs_to_download, order_for, routes_of
from dayahead.pipeline.ingest.file_market import market_of, with_targets
from dayahead.pipeline.request import Request
from dayahead.sources.base import Download, Order, Readings, ReadOptions, is_url
from dayahead.sources.registry import connector

MAX_GAP_DAYS = 2  # between the last reading that is due and the delivery day; set by judgement
MARKET_ATTRIBUTE = "dayahead"  # in the attrs of a DataFrame from `dayahead.read`


@dataclass(frozen=True)
class Gathered:
    """A request's readings before cleaning, with their market and what could not be had."""

    readings: Readings
    market: Market
    failures: dict[Target, DayaheadError]
    absent: list[str]  # a sentence on each input that could not be had


def gather(request: Request, downloads: Downloads, raw: Path, frame: pd.DataFrame | None = None) -> Gathered:
    """Read all of a request's sources, and join their columns.

    `frame` stands for the files where the Python API was given one.
    """
    failures: dict[Target, DayaheadError] = {}
    lacking = None
    if frame is not None or request.files:
        readings, lacking = file_readings(request, frame)
    else:
        readings, failures = market_readings(request, downloads, raw)
    market = market_for(request, readings, frame)
    if request.options.with_files:
        market = join_further(readings, request, market, lacking)
    failures = {target: error for target, error in failures.items() if target not in readings.columns}
    if failures and not any(target in readings.columns for target in request.options.targets or TARGETS):
        asked = [error for target, error in failures.items() if target in request.options.targets]
        raise _as_one(asked or list(failures.values()))
    absent = join_inputs(readings, request, downloads, raw, market)
    return Gathered(readings, with_targets(market, readings, request.options.compare), failures, absent)


def market_for(request: Request, readings: Readings, frame: pd.DataFrame | None) -> Market:
    """Return the market that was asked for, or that a DataFrame remembers, or one made up for files."""
    market = request.market or market_of(readings, request.files, request.options, request.last)
    if frame is None or MARKET_ATTRIBUTE not in frame.attrs or request.options.read.timezone:
        return market
    remembered = Market.model_validate(frame.attrs[MARKET_ATTRIBUTE])
    country = request.options.country or remembered.country
    return remembered.model_copy(update={"resolution": market.resolution, "country": country})


def join_inputs(
    readings: Readings, request: Request, downloads: Downloads, raw: Path, market: Market
) -> list[str]:
    """Add the downloaded further columns to the readings, and return notices on the absent ones.

    A column of the user's own goes before a download of the same name.
    """
    by_cause: dict[tuple[str, bool], list[str]] = {}
    not_mirrored = []
    for name in (name for name in inputs_to_download(request) if name in downloads):
        order = _order(request, name, downloads[name], raw, market)
        if request.market is None or request.files:
            order = _within_the_files(order, readings, request)
        part = _parsed(downloads[name], order)
        if not isinstance(part, DayaheadError):
            _add(part, readings, (*request.known_ahead, *request.options.compare))
        elif name in readings.columns:
            continue
        elif order.mirror is None or is_url(order.mirror):
            by_cause.setdefault((str(part), isinstance(part, MissingKey | NeverRecorded)), []).append(name)
        else:
            not_mirrored.append(name)
    if not_mirrored and request.kind != "clean":
        by_cause["the mirror has no such files.", True] = not_mirrored
    # An input that lacks only its key, or a folder's files, is one that the user has chosen to do without.
    # Nor does a run miss one that it has never had.
    return [
        Notice(
            f"The run went on without {', '.join(names)}: {cause}",
            Topic.NOTE if chosen else Topic.MISSING_INPUT,
        )
        for (cause, chosen), names in by_cause.items()
    ]


def _add(part: Readings, readings: Readings, declared: Collection[str]) -> None:
    """Add a download's columns to the readings.

    A user's forecast of the same name takes the download's place. Mere readings of that name stay beside it.
    """
    readings.notes += part.notes
    for name, rows in part.columns.items():
        own = readings.columns.get(name)
        free = name if own is None else f"{name}_forecast"
        if own is not None and ("issued" in own or name in declared or free in readings.columns):
            readings.notes.append(f"{name}: your own column is used, and not the downloaded one.")
            continue
        readings.columns[free] = rows
        if name in part.described:
            readings.described[free] = part.described[name]


def _within_the_files(order: Order, readings: Readings, request: Request) -> Order:
    """Narrow an order to the files' days, which were not known when the download was made."""
    first, last = _days_of(
        [readings.columns[name] for name in TARGETS if name in readings.columns], order.market
    )
    reach = timedelta(request.settings.operations.max_stale_days + MAX_GAP_DAYS + order.horizon)
    return replace(order, first=max(order.first, first), last=min(order.last, last + reach))


def _days_of(columns: Iterable[pd.DataFrame], market: Market) -> tuple[date, date]:
    times = pd.concat([rows["time"] for rows in columns])
    return day_of(times.min(), market.clock), day_of(times.max(), market.clock)


def _order(
    request: Request, name: str, outcome: Download | DayaheadError, raw: Path, market: Market | None = None
) -> Order:
    route = outcome.route if isinstance(outcome, Download) else None
    return order_for(request, name, route or routes_of(request, name)[0], raw, market)


def _parsed(outcome: Download | DayaheadError, order: Order) -> Readings | DayaheadError:
    if isinstance(outcome, DayaheadError):
        return outcome
    try:
        part = connector(order.market).parse(outcome.files, order)
    except DayaheadError as error:
        return error
    return replace(part, notes=[*outcome.notes, *part.notes])


def file_readings(request: Request, frame: pd.DataFrame | None) -> tuple[Readings, list[str]]:
    """Read the user's files or DataFrame. Return the readings, and what `--with` must still supply."""
    from dayahead.sources.files import read_files, read_frame
    from dayahead.sources.files.with_files import read_main

    wanted = () if request.options.with_files else request.options.targets
    zone = request.market.clock if request.market else None

    def read(how: ReadOptions) -> Readings:
        if frame is not None:
            return read_frame(frame, how, wanted=wanted)
        return read_files(request.files, how, default_zone=zone, wanted=wanted)

    how = request.options.read.model_copy(update={"keep": request.named_columns})
    return read_main(read, how) if request.options.with_files else (read(how), [])


def market_readings(
    request: Request, downloads: Downloads, raw: Path
) -> tuple[Readings, dict[Target, DayaheadError]]:
    """Return a market's downloaded or simulated readings, and the error of each target that failed."""
    assert request.market is not None
    if not request.from_operator:
        return _simulated(request, request.market), {}
    readings, failures = Readings({}), {}
    for target in (target for target in TARGETS if target in downloads):
        part = _parsed(downloads[target], _order(request, target, downloads[target], raw))
        if isinstance(part, DayaheadError):
            failures[target] = part
        else:
            readings.columns |= part.columns
            readings.notes += part.notes
    return readings, failures


def _simulated(request: Request, market: Market) -> Readings:
    """Return simulated readings. As in a real market, the targets end at the present or the last cut-off."""
    from dayahead.sources.demo import simulate

    first, last = request.data_range()
    readings = simulate(market, first, last, request.options.days)
    if request.options.weather == "off":
        readings.columns = {name: rows for name, rows in readings.columns.items() if name in TARGETS}
    if request.kind != "clean" and request.last is not None:
        yesterday = day_of(request.now, market.clock) - timedelta(1)
        for target in market.series:
            spec = ForecastSpec(market=market, target=target, cutoff=request.cutoff)
            end = max(yesterday, spec.last_visible_day(target, request.last))
            readings.columns[target] = between(readings.columns[target], first, end, market)
    return readings


def join_further(readings: Readings, request: Request, market: Market, lacking: list[str] | None) -> Market:
    """Add the columns of `--with` to the readings, and return the market as it stands with them."""
    from dayahead.sources.files.with_files import read_further

    how = request.options.read.model_copy(update={"keep": request.named_columns})
    paths = [Path(name).expanduser() for name in request.options.with_files]
    further = read_further(paths, how, market.clock, readings.columns, lacking)
    readings.notes += further.notes
    first, last = request.data_range() if lacking is None else _days_of(readings.columns.values(), market)
    for name, rows in further.columns.items():
        replaces = name in _borrowed(request) and len(rows) > 0
        if name in readings.columns and len(readings.columns[name]) and not replaces:
            readings.notes.append(f"--with: the source has its own {name}, so the file's is passed over.")
        elif len(rows) and between(rows, first, last, market).empty:
            start, end = _days_of([rows], market)
            apart = f"--with: {name} runs from {start} to {end}, and has nothing for {first} to {last}."
            if request.options.targets == [name] or (
                name in request.named_columns and request.kind != "clean"
            ):
                raise InputError(f"{apart} Give a file that covers those days.")
            readings.notes.append(f"{apart} It is left out.")
        else:
            readings.columns[name] = rows
            readings.units[name] = further.units.get(name, "")
            market = _without_series(market, name) if replaces else market
    return market


def _borrowed(request: Request) -> list[Target]:
    """Return the targets that a market's operator lacks, and that other services supply."""
    if (market := request.market) is None:
        return []
    return [
        target
        for target, series in market.series.items()
        if series.routes and market.operator not in {route.operator for route in series.routes}
    ]


def _without_series(market: Market, name: str) -> Market:
    """Return the market without a target that the user's file replaces.

    The file's series is then described like any file's, and not scored against the services' forecasts.
    """
    series = {target: own for target, own in market.series.items() if target != name}
    columns = {
        key: column.model_copy(update={"forecast_of": None})
        for key, column in market.columns.items()
        if column.routes and column.forecast_of == name
    }
    return market.model_copy(update={"series": series, "columns": market.columns | columns})


def between(rows: pd.DataFrame, first: date, last: date, market: Market) -> pd.DataFrame:
    """Return the rows of the delivery days from `first` to `last`, both included."""
    start, end = day_start(first, market.clock), day_start(last + timedelta(1), market.clock)
    inside = rows["time"].between(start, end, inclusive="left")
    return rows if inside.all() else rows[inside]


def _as_one(errors: list[DayaheadError]) -> DayaheadError:
    gravest = min(errors, key=lambda error: error.exit_status)
    # Each cause once, and a remedy that they share at the end.
    sentences = [part for error in errors for part in re.split(r"(?<=\.) (?=[A-Z])", str(error))]
    return type(gravest)(" ".join(reversed(dict.fromkeys(reversed(sentences)))))
