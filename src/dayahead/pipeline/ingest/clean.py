"""The clean stage: from what was gathered to a regular, flagged series of the days needed."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from dayahead.cleaning.input_screening.rejecting import Verdict, screen
from dayahead.cleaning.newest_readings import closing_warnings
from dayahead.cleaning.quality import long_gaps
from dayahead.cleaning.series import clean
from dayahead.core import flags
from dayahead.core.clock import day_of
from dayahead.core.market import Market
from dayahead.core.names import TARGETS
from dayahead.core.spec import ForecastSpec
from dayahead.errors import InputError, MissingKey
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.pipeline.ingest.columns import described, known_ahead
from dayahead.pipeline.ingest.download import Downloads, download, to_download
from dayahead.pipeline.ingest.gather import Gathered, between, gather
from dayahead.pipeline.ingest.unit_conversion import in_wanted_units
from dayahead.pipeline.request import CLEANING_MEMORY, Request
from dayahead.sources.base import Readings
from dayahead.sources.registry import KeyFinder

ANY_TIME = (date(1900, 1, 1), date(2200, 1, 1))


@dataclass(frozen=True)
class Cleaned:
    """A cleaned series, with its market and all that the user should be told about it."""

    series: pd.DataFrame
    market: Market
    notes: list[str] = field(default_factory=list)
    unavailable: dict[str, str] = field(default_factory=dict)  # target: why
    absent: list[str] = field(default_factory=list)  # a sentence on each input that could not be had
    verdicts: list[Verdict] = field(default_factory=list)  # on the inputs' days that failed or were doubted

    @property
    def units(self) -> dict[str, str]:
        """The unit of each target that has one."""
        return {
            name: own.unit for name, own in self.market.series.items() if name in self.series and own.unit
        }


def load(request: Request, raw: Path, key: KeyFinder | str | None) -> Cleaned:
    """Download and clean in one go, with no cache."""
    return assemble(request, {name: download(request, name, raw, key) for name in to_download(request)}, raw)


def assemble(request: Request, downloads: Downloads, raw: Path, frame: pd.DataFrame | None = None) -> Cleaned:
    """Gather, clean and screen a request's readings, and convert them to the wanted units.

    `frame` stands for the files where the Python API was given one.
    """
    gathered = gather(request, downloads, raw, frame)
    readings, market = gathered.readings, gathered.market
    cutoffs = ForecastSpec(
        market=market, target="load", cutoff=request.issues_cutoff, horizon=request.options.days
    )
    plain = as_at_cutoffs(_worth_cleaning(readings, request, market), cutoffs)
    series, notes = clean(plain, market, request.settings.cleaning)
    if days := _days_kept(request):
        series = _trimmed(series, days, market)
    unavailable = _unavailable(request, gathered, flags.value_columns(list(series.columns)))
    market = described(market, request, readings, series)
    spec = cutoffs.model_copy(update={"market": market, "known_ahead": known_ahead(request, market)})
    # A cleaned series keeps doubtful values for the forecast that reads it to judge, but cannot keep ages.
    series, verdicts = screen(
        series, plain, spec, request.settings.cleaning, ages_only=request.kind == "clean"
    )
    series, market, converted = in_wanted_units(series, market, request, readings.units)
    notes = [
        *dict.fromkeys(plain.notes),
        *converted,
        *notes,
        *long_gaps(without_older_issues(series, market), market.clock),
    ]
    if request.kind == "clean":  # a forecast gives these itself, as of its cut-off
        for target in (target for target in TARGETS if target in series):
            notes += closing_warnings(series, target, market.clock)
    return Cleaned(series, market, notes, unavailable, gathered.absent, verdicts)


def without_older_issues(series: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Return the series with each issued input once, and not once for each lead."""
    spec = ForecastSpec(market=market, target="load")
    older = [name for name in flags.value_columns(list(series.columns)) if spec.issued_input(name)[1]]
    return series.drop(columns=[*older, *map(flags.flag_column, older)])


def _worth_cleaning(readings: Readings, request: Request, market: Market) -> Readings:
    """Return those of a market's readings that can bear on a value in the range. Files stay whole."""
    if request.market is None or request.files:
        return readings
    first, last = request.data_range()
    first, last = first - CLEANING_MEMORY, last + timedelta(request.settings.cleaning.fill_days + 1)
    columns = {name: between(rows, first, last, market) for name, rows in readings.columns.items()}
    return replace(readings, columns=columns)


def _days_kept(request: Request) -> tuple[date, date] | None:
    if request.kind == "clean":
        return request.first or ANY_TIME[0], request.last or ANY_TIME[1]
    return request.data_range() if request.market and not request.files else None


def _unavailable(request: Request, gathered: Gathered, present: list[str]) -> dict[str, str]:
    """Return why each absent target is absent. Raise an error if all are."""
    market, reasons = gathered.market, {}
    for target in request.options.targets or market.series:
        if target not in present:
            never_had = f"{market.title} has no {target} here. Add it with --with FILE."
            reasons[str(target)] = str(gathered.failures.get(target, never_had))
            if isinstance(gathered.failures.get(target), MissingKey) and set(present) & set(TARGETS):
                reasons[target] += " To do without it, name the other target with --target."
    if not any(target in present for target in request.options.targets or TARGETS):
        raise InputError(" ".join(reasons.values()))
    return reasons


def _trimmed(series: pd.DataFrame, bounds: tuple[date, date], market: Market) -> pd.DataFrame:
    """Cut a series to a range of days, and drop its empty columns and the empty rows at its ends."""
    inside = between(series, *bounds, market)
    names = flags.value_columns(list(series.columns))
    known = inside[names].notna()
    set_aside = inside[list(map(flags.flag_column, names))].isin(flags.FAULTS)
    rows = known.index[known.any(axis=1) | set_aside.any(axis=1)]
    targets = [name for name in names if name in TARGETS and known[name].any()]
    if targets:  # further columns may begin long before any target
        rows = rows[rows >= known.index[known[targets].any(axis=1)][0]]
    if rows.empty:
        start, end = (day_of(series["time"].iloc[at], market.clock) for at in (0, -1))
        raise InputError(
            f"{market.title} has no values in the days asked for. The nearest run from {start} to {end}."
        )
    empty = [
        column
        for name in names
        if not known[name].loc[rows[0] :].any()
        for column in (name, flags.flag_column(name))
    ]
    return inside.loc[rows[0] : rows[-1]].drop(columns=empty).reset_index(drop=True)
