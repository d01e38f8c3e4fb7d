"""From a request to its cleaned series: download, parse, join further files, clean."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from dayahead.cleaning import flags
from dayahead.cleaning.quality import long_gaps
from dayahead.cleaning.series import clean
from dayahead.clock import day_of, day_start
from dayahead.errors import DayaheadError, DownloadError, InputError
from dayahead.market import Market
from dayahead.question import Question
from dayahead.request import CLEANING_MEMORY, Request
from dayahead.settings import choices
from dayahead.sources.base import Download, Order, Readings, ReadOptions
from dayahead.sources.file_market import market_of, with_targets
from dayahead.sources.registry import connector
from dayahead.vocabulary import TARGETS, Target

# A target that could not be had is an outcome, not yet a failure: the other may still run.
Downloads = Mapping[Target, Download | DayaheadError]
MARKET_ATTRIBUTE = "dayahead"  # in the attrs of a DataFrame from `dayahead.read`


@dataclass(frozen=True)
class Cleaned:
    series: pd.DataFrame
    market: Market
    notes: list[str] = field(default_factory=list)
    unavailable: dict[str, str] = field(default_factory=dict)  # target: why


def series_to_download(request: Request) -> list[Target]:
    """A forecast takes both, since either can inform the other."""
    if request.market is None or not request.from_operator:
        return []
    wanted = request.options.targets if request.kind == "clean" else []
    return [target for target in request.market.series if not wanted or target in wanted]


def download(request: Request, target: Target, raw: Path, key: str | None) -> Download | DayaheadError:
    order = replace(_order(request, target, raw), key=key)
    try:
        return connector(order.market).download(order)
    except (DownloadError, InputError) as error:
        return error


def load(request: Request, raw: Path, key: str | None) -> Cleaned:
    """Download and clean in one go, with no cache."""
    return assemble(request, {t: download(request, t, raw, key) for t in series_to_download(request)}, raw)


def assemble(request: Request, downloads: Downloads, raw: Path, frame: pd.DataFrame | None = None) -> Cleaned:
    """`frame` stands for the files where the Python API was given one."""
    failures: dict[Target, DayaheadError] = {}
    lacking = None
    if frame is not None or request.files:
        readings, lacking = _file_readings(request, frame)
    else:
        readings, failures = _market_readings(request, downloads, raw)
    market = request.market or market_of(readings, request.files, request.options, request.last)
    if frame is not None and MARKET_ATTRIBUTE in frame.attrs and not request.options.read.timezone:
        known = Market.model_validate(frame.attrs[MARKET_ATTRIBUTE])
        country = request.options.country or known.country
        market = known.model_copy(update={"resolution": market.resolution, "country": country})
    bounds = request.data_range() if request.market and not request.files else None
    if request.options.with_files:
        _join(readings, request, market, lacking)
    failures = {target: error for target, error in failures.items() if target not in readings.columns}
    if failures and not any(target in readings.columns for target in request.options.targets or TARGETS):
        asked = [error for target, error in failures.items() if target in request.options.targets]
        raise _as_one(asked or list(failures.values()))
    if bounds:
        margin = timedelta(request.settings.cleaning.fill_days + 1)
        for name, rows in readings.columns.items():
            readings.columns[name] = _between(rows, bounds[0] - CLEANING_MEMORY, bounds[1] + margin, market)
    market = with_targets(market, readings)
    series, notes = clean(readings, market, request.settings.cleaning)
    if request.kind == "clean":
        bounds = (request.first or date(1900, 1, 1), request.last or date(2200, 1, 1))
    series = _trimmed(series, bounds, market) if bounds else series
    present = flags.value_columns(list(series.columns))
    for name in request.known_ahead:
        if name not in present and request.kind != "clean":
            raise InputError(f"--known-ahead {name}: no such column. {choices(name, present)}")
    unavailable: dict[str, str] = {
        target: str(failures.get(target, f"{market.title} has no {target} here. Add it with --with FILE."))
        for target in request.options.targets or market.series
        if target not in present
    }
    if not any(target in present for target in request.options.targets or TARGETS):
        raise InputError(" ".join(unavailable.values()))
    notes = [*dict.fromkeys(readings.notes), *notes, *long_gaps(series, market.clock)]
    return Cleaned(series, market, notes, unavailable)


def _order(request: Request, target: Target, raw: Path) -> Order:
    assert request.market is not None
    folder = raw / request.market.operator
    order = Order(request.market, target, *request.data_range(), folder, request.now, request.options.mirror)
    return replace(order, open_start=request.open_start, open_end=request.open_end)


def _file_readings(request: Request, frame: pd.DataFrame | None) -> tuple[Readings, list[str]]:
    from dayahead.sources.files import read_files, read_frame
    from dayahead.sources.files.sharing import read_main

    def read(how: ReadOptions) -> Readings:
        if frame is not None:
            return read_frame(frame, how)
        return read_files(request.files, how, default_zone=request.market.clock if request.market else None)

    how = request.options.read.model_copy(update={"keep": request.known_ahead})
    return read_main(read, how) if request.options.with_files else (read(how), [])


def _market_readings(
    request: Request, downloads: Downloads, raw: Path
) -> tuple[Readings, dict[Target, DayaheadError]]:
    assert request.market is not None
    if not request.from_operator:
        return _simulated(request, request.market), {}
    readings, failures = Readings({}), {}
    for target, outcome in downloads.items():
        if isinstance(outcome, DayaheadError):
            failures[target] = outcome
            continue
        try:
            part = connector(request.market).parse(outcome.files, _order(request, target, raw))
        except DayaheadError as error:
            failures[target] = error
            continue
        readings.columns |= part.columns
        readings.notes += [*outcome.notes, *part.notes]
    return readings, failures


def _simulated(request: Request, market: Market) -> Readings:
    """As in a real market, the targets end where the present, or the last forecast's cut-off, does."""
    from dayahead.sources.demo import simulate

    first, last = request.data_range()
    readings = simulate(market, first, last)
    if request.kind != "clean" and request.last is not None:
        yesterday = day_of(request.now, market.clock) - timedelta(1)
        for target in market.series:
            question = Question(market=market, target=target, cutoff=request.cutoff)
            end = max(yesterday, question.last_visible_day(target, request.last))
            readings.columns[target] = _between(readings.columns[target], first, end, market)
    return readings


def _join(readings: Readings, request: Request, market: Market, lacking: list[str] | None) -> None:
    from dayahead.sources.files.sharing import read_further

    how = request.options.read.model_copy(update={"keep": request.known_ahead})
    paths = [Path(name).expanduser() for name in request.options.with_files]
    further = read_further(paths, how, market.clock, readings.columns, lacking)
    readings.notes += further.notes
    own = [rows["time"] for rows in readings.columns.values() if len(rows)]
    if lacking is None:
        first, last = request.data_range()
    else:
        first = day_of(min(times.min() for times in own), market.clock)
        last = day_of(max(times.max() for times in own), market.clock)
    for name, rows in further.columns.items():
        if name in readings.columns and len(readings.columns[name]):
            readings.notes.append(f"--with: the source has its own {name}, so the file's is passed over.")
        elif len(rows) and _between(rows, first, last, market).empty:
            start, end = (day_of(time, market.clock) for time in (rows["time"].min(), rows["time"].max()))
            apart = f"--with: {name} runs from {start} to {end}, and has nothing for {first} to {last}."
            if request.options.targets == [name] or (name in request.known_ahead and request.kind != "clean"):
                raise InputError(f"{apart} Give a file that covers those days.")
            readings.notes.append(f"{apart} It is left out.")
        else:
            readings.columns[name] = rows
            readings.units.setdefault(name, further.units.get(name, ""))


def _between(rows: pd.DataFrame, first: date, last: date, market: Market) -> pd.DataFrame:
    start, end = day_start(first, market.clock), day_start(last + timedelta(1), market.clock)
    inside = rows["time"].between(start, end, inclusive="left")
    return rows if inside.all() else rows[inside]


def _trimmed(series: pd.DataFrame, bounds: tuple[date, date], market: Market) -> pd.DataFrame:
    """The range, less empty columns and empty rows at its ends."""
    inside = _between(series, *bounds, market)
    names = flags.value_columns(list(series.columns))
    known = inside[names].notna()
    rows = known.index[known.any(axis=1)]
    if rows.empty:
        start, end = (day_of(series["time"].iloc[at], market.clock) for at in (0, -1))
        raise InputError(
            f"{market.title} has no values in the days asked for. The nearest run from {start} to {end}."
        )
    empty = [column for name in names if not known[name].any() for column in (name, flags.flag_column(name))]
    return inside.loc[rows[0] : rows[-1]].drop(columns=empty).reset_index(drop=True)


def _as_one(errors: list[DayaheadError]) -> DayaheadError:
    gravest = min(errors, key=lambda error: error.exit_status)
    return type(gravest)(" ".join(dict.fromkeys(str(error) for error in errors)))
