"""From a request and its downloads to the cleaned series."""

import re
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from dayahead.cleaning import flags
from dayahead.cleaning.quality import long_gaps
from dayahead.cleaning.series import clean
from dayahead.clock import day_of
from dayahead.errors import DayaheadError, InputError
from dayahead.gathering import (
    Downloads,
    between,
    download,
    file_readings,
    join_further,
    market_readings,
    series_to_download,
)
from dayahead.market import Market
from dayahead.request import CLEANING_MEMORY, Request
from dayahead.settings import choices
from dayahead.sources.file_market import market_of, with_targets
from dayahead.vocabulary import TARGETS, Target

MARKET_ATTRIBUTE = "dayahead"  # in the attrs of a DataFrame from `dayahead.read`


@dataclass(frozen=True)
class Cleaned:
    series: pd.DataFrame
    market: Market
    notes: list[str] = field(default_factory=list)
    unavailable: dict[str, str] = field(default_factory=dict)  # target: why


def load(request: Request, raw: Path, key: str | None) -> Cleaned:
    """Download and clean in one go, with no cache."""
    return assemble(request, {t: download(request, t, raw, key) for t in series_to_download(request)}, raw)


def assemble(request: Request, downloads: Downloads, raw: Path, frame: pd.DataFrame | None = None) -> Cleaned:
    """`frame` stands for the files where the Python API was given one."""
    failures: dict[Target, DayaheadError] = {}
    lacking = None
    if frame is not None or request.files:
        readings, lacking = file_readings(request, frame)
    else:
        readings, failures = market_readings(request, downloads, raw)
    market = request.market or market_of(readings, request.files, request.options, request.last)
    if frame is not None and MARKET_ATTRIBUTE in frame.attrs and not request.options.read.timezone:
        known = Market.model_validate(frame.attrs[MARKET_ATTRIBUTE])
        country = request.options.country or known.country
        market = known.model_copy(update={"resolution": market.resolution, "country": country})
    bounds = request.data_range() if request.market and not request.files else None
    if request.options.with_files:
        join_further(readings, request, market, lacking)
    failures = {target: error for target, error in failures.items() if target not in readings.columns}
    if failures and not any(target in readings.columns for target in request.options.targets or TARGETS):
        asked = [error for target, error in failures.items() if target in request.options.targets]
        raise _as_one(asked or list(failures.values()))
    if bounds:
        margin = timedelta(request.settings.cleaning.fill_days + 1)
        for name, rows in readings.columns.items():
            readings.columns[name] = between(rows, bounds[0] - CLEANING_MEMORY, bounds[1] + margin, market)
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


def _trimmed(series: pd.DataFrame, bounds: tuple[date, date], market: Market) -> pd.DataFrame:
    """The range, less empty columns and empty rows at its ends."""
    inside = between(series, *bounds, market)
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
    # Each cause once, and a remedy that they share at the end.
    sentences = [part for error in errors for part in re.split(r"(?<=\.) (?=[A-Z])", str(error))]
    return type(gravest)(" ".join(reversed(dict.fromkeys(reversed(sentences)))))
