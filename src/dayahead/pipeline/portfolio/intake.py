"""From a request to a plan and its shards: reads the series once, and settles what they share."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from dayahead.cleaning.series import clean
from dayahead.core import flags, units
from dayahead.core.clock import day_of, day_start, days_between
from dayahead.core.market import Market
from dayahead.core.names import MINUTES, TOTAL, WEATHER, Resolution
from dayahead.core.notices import Notice, Topic
from dayahead.core.spec import ForecastSpec, lead_column
from dayahead.errors import InputError
from dayahead.pipeline.ingest.availability import hindsight
from dayahead.pipeline.ingest.columns import described, known_ahead
from dayahead.pipeline.ingest.download import Downloads
from dayahead.pipeline.ingest.file_market import with_targets
from dayahead.pipeline.ingest.gather import join_further, join_inputs, market_for
from dayahead.pipeline.ingest.unit_conversion import in_wanted_units
from dayahead.pipeline.portfolio.cleaning import Meter, SharedInputs
from dayahead.pipeline.portfolio.comparison import copies, with_ceilings
from dayahead.pipeline.portfolio.groups import Groups, Membership
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.shards import Shard, shard_numbers
from dayahead.pipeline.portfolio.sources import series_of
from dayahead.pipeline.request import Request
from dayahead.reporting.wording import count, some_names
from dayahead.sources.base import Download, PortfolioReadings, Readings, reading_rows
from dayahead.sources.energy import is_energy, level_for
from dayahead.sources.weather.store import is_about

T = TypeVar("T")
MAX_PATH_VALUES = 50_000_000  # in a file of scenarios, which is built in memory
MOST_AHEAD = 5  # series whose readings may run past the default day, as stray rows would make them


@dataclass
class Intake:
    """A portfolio that is ready to be forecast."""

    plan: PortfolioPlan
    shards: list[Shard]
    unreadable: dict[str, tuple[Membership, str]]  # with the reason
    notices: list[str]
    reported_total: pd.Series | None  # a total that the source has itself, by time, in the plan's unit
    late_share: float  # of the series that still report, those whose newest day is not there
    copies: list[list[str]]  # sets of series with the same readings
    listed: frozenset[str]  # the series in the table of groups


def with_places(request: Request, groups: Groups) -> Request:
    """Return the request that downloads the weather of all the portfolio's places together."""
    cities = [f"{place.latitude},{place.longitude}" for place in request.places if place.kind == "city"]
    return _at(request, [*cities, *groups.places]) if groups.places else request


def _at(request: Request, places: list[str]) -> Request:
    return replace(request, options=request.options.model_copy(update={"location": places}))


def take_in(
    request: Request,
    groups: Groups,
    downloads: Downloads,
    raw: Path,
    frame: pd.DataFrame | None = None,
    state: Path | None = None,
) -> Intake:
    """Read the portfolio and plan its run. `state` is the folder that keeps work from day to day."""
    portfolio = series_of(request, downloads, raw, frame)
    portfolio, groups = _apart_from_sums(portfolio, groups)
    series, unreadable = dict(sorted(portfolio.series.items())), dict(portfolio.unreadable)
    spans = {name: span for name, own in series.items() if (span := _span(own))}
    if not spans:
        causes = "".join(f" {name}: {why}" for name, why in list(unreadable.items())[:1])
        raise InputError(f"No series of the portfolio has a load reading.{causes}")
    for name in series.keys() - spans.keys():
        del series[name]
        if groups.of(name).first is None:
            unreadable[name] = "it has no load readings."
    notices = [*portfolio.notes, *groups.notes, *_check_names([*series, *unreadable], groups)]
    sample = _sample(series, portfolio.shared, spans)
    market = market_for(request, sample, frame)
    market = _market(request, market, series, _current(request, spans, groups, market), sample, notices)
    if request.options.with_files:
        market = join_further(sample, request, market, None if request.from_operator else [])
    own_columns = {name for own in series.values() for name in own.columns}
    places = sorted({groups.of(name).place for name in series})
    inputs = {place: _inputs_at(place, sample, request, downloads, raw, market, notices) for place in places}
    spec, blank = _spec(request, market, list(inputs.values()), notices)
    days = _days(request, spec, [end for _, end in spans.values()])
    plan = PortfolioPlan(
        spec,
        days,
        day_of(min(start for start, _ in spans.values()), market.clock),
        request.settings,
        *_models(request),
        kind=request.kind,
        correctors=request.correctors,
        with_paths=bool(request.options.scenarios),
        state=state,
    )
    meters = with_ceilings(_meters(series, groups, unreadable, market.series["load"].unit, plan), plan)
    notices += _unread({*series, *unreadable}, groups, days[0])
    _check_paths(plan, len(meters))
    shared = {
        place: SharedInputs.of(
            {name: rows for name, rows in own.columns.items() if name not in own_columns}, plan
        )
        for place, own in inputs.items()
    }
    notices += [*sample.notes, *hindsight(blank, spec, days, request.now)]
    return Intake(
        plan,
        _shards(meters, shared, plan),
        {name: (groups.of(name), why) for name, why in unreadable.items()},
        list(dict.fromkeys(notices)),
        _reported_total(portfolio.reported_total, plan),
        _late_share([end for _, end in spans.values()], plan),
        copies(meters, plan),
        frozenset(groups.series),
    )


def _apart_from_sums(portfolio: PortfolioReadings, groups: Groups) -> tuple[PortfolioReadings, Groups]:
    """Rename a series that has the name of the total or of a group, which it would be mistaken for."""
    sums = {TOTAL, *(group for own in groups.series.values() for group in own.groups)}

    def renamed(named: dict[str, T]) -> dict[str, T]:
        return {f"{name} (series)" if name in sums else name: own for name, own in named.items()}

    notes = [f"The series {name} is listed as '{name} (series)'." for name in sums & {*portfolio.series}]
    series, unreadable = renamed(portfolio.series), renamed(portfolio.unreadable)
    return (
        replace(portfolio, series=series, unreadable=unreadable, notes=[*portfolio.notes, *sorted(notes)]),
        replace(groups, series=renamed(groups.series)),
    )


def _span(readings: Readings) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """Return the start of the first load reading and the end of the last."""
    rows = readings.columns.get("load")
    if rows is None or not len(known := np.flatnonzero(np.isfinite(rows["value"].to_numpy()))):
        return None
    times = rows["time"].array
    first, last = known[times.asi8[known].argmin()], known[times.asi8[known].argmax()]
    return times[first], times[last] + timedelta(minutes=int(rows["minutes"].iloc[last]))


def _check_names(names: list[str], groups: Groups) -> list[str]:
    """Return a note on the series that the groups' table does not list."""
    if not groups.series:
        return []
    unlisted = [name for name in names if name not in groups.series]
    if len(unlisted) == len(names):
        raise InputError(
            f"--groups lists none of the series. It has {some_names(groups.series)}, and the readings have "
            f"{some_names(names)}. Spell the names alike."
        )
    text = f"--groups does not list {some_names(unlisted)}, which count only in the total."
    return [text] if unlisted else []


def _unread(known: set[str], groups: Groups, day: date) -> list[str]:
    """Return a notice on the series that belong on a day and have no readings. Their size is unknown."""
    unread = [
        name
        for name, own in groups.series.items()
        if name not in known and own.first is None and (own.last or day) >= day
    ]
    text = (
        f"The total lacks {some_names(unread)}: listed in --groups, but with no readings. Supply them, or "
        "give a `to` day for a series that has left. One that has a `from` day is estimated from its group."
    )
    return [Notice(text, Topic.MISSING_TARGET)] if unread else []


def _sample(
    series: dict[str, Readings],
    shared: dict[str, pd.DataFrame],
    spans: dict[str, tuple[pd.Timestamp, pd.Timestamp]],
) -> Readings:
    """Return readings that stand for the portfolio: all its columns, and a load that marks its two ends."""
    first = next(iter(series.values()))
    columns = shared | {name: rows for own in series.values() for name, rows in own.columns.items()}
    ends = [min(start for start, _ in spans.values()), max(end for _, end in spans.values())]
    columns["load"] = reading_rows(pd.DatetimeIndex(ends), 60, [1.0, 1.0])
    return replace(first, columns=columns, notes=[], units={}, described=dict(first.described))


def _current(
    request: Request, spans: dict[str, tuple[pd.Timestamp, pd.Timestamp]], groups: Groups, market: Market
) -> list[str]:
    """Return the series that may belong to the portfolio on the days asked for, or all if none does."""
    if request.kind == "clean":
        return list(spans)
    first = _first_day(request, market.clock, [end for _, end in spans.values()])
    last = (request.last or first) + timedelta(request.options.days - 1)
    oldest = day_start(first - timedelta(request.settings.portfolio.ended_days + 1), market.clock)
    newest = day_start(last + timedelta(1), market.clock)
    names = []
    for name, (start, end) in spans.items():
        own = groups.of(name)
        listed = (own.first or last) <= last and (own.last or first) >= first
        if listed and start < newest and (end >= oldest or own.stated):
            names.append(name)
    return names or list(spans)


def _market(
    request: Request,
    market: Market,
    series: dict[str, Readings],
    current: list[str],
    sample: Readings,
    notices: list[str],
) -> Market:
    """Return the market at the coarsest step of the `current` series, and in the commonest unit.

    Each series' energies are brought to a level that suits that step.
    """
    if request.market is None and request.options.resolution is None:
        steps = Counter(_step(series[name].columns["load"]) for name in current)
        market = market.model_copy(update={"resolution": max(steps, key=MINUTES.__getitem__)})
        if len(steps) > 1:
            finer = len(current) - steps[market.resolution]
            notices.append(f"{finer:,} finer series are averaged to {market.resolution}, the others' step.")
    stated = market.series["load"].unit if "load" in market.series else ""
    for own in series.values():
        if is_energy(stated) and not own.units.get("load"):
            own.units["load"] = stated
        if own.units or not request.from_operator:
            level_for(own, MINUTES[market.resolution], request.options.compare)
    found = Counter(own.units.get("load", "") for own in series.values())
    unit = max(sorted(found), key=lambda name: (bool(name), found[name]))
    if unit and (unstated := [name for name, own in series.items() if not own.units.get("load")]):
        text = f"No unit is given for {some_names(unstated)}, so it is taken to be {unit}, like the others'."
        notices.append(Notice(text, Topic.ASSUMPTION))
    # These rows are at the market's step, so that they leave the unit as it is.
    at_step = sample.columns["load"].assign(minutes=MINUTES[market.resolution])
    loads = replace(sample, columns={"load": at_step}, units={"load": unit} if unit else {})
    market = with_targets(market, loads)
    return market.model_copy(update={"series": {"load": market.series["load"]}})


def _step(rows: pd.DataFrame) -> Resolution:
    minutes = int(rows["minutes"].iloc[rows["time"].argmax()])
    return "15min" if minutes == 15 else "30min" if minutes <= 30 else "1h"


def _inputs_at(
    place: str,
    sample: Readings,
    request: Request,
    downloads: Downloads,
    raw: Path,
    market: Market,
    notices: list[str],
) -> Readings:
    """Return the sample with the weather of one place. Series with no place take that of --location."""
    own = _at(request, [place]) if place else request
    readings = replace(sample, columns=dict(sample.columns), notes=[], described=dict(sample.described))
    if (weather := downloads.get(WEATHER)) is not None:
        if isinstance(weather, Download):
            weather = replace(weather, files=[path for path in weather.files if is_about(path, own.places)])
        notices += [*join_inputs(readings, own, {WEATHER: weather}, raw, market), *readings.notes]
    return readings


def _spec(
    request: Request, market: Market, inputs: list[Readings], notices: list[str]
) -> tuple[ForecastSpec, pd.DataFrame]:
    """Return the spec with every column described and the wanted unit, and a series that has no rows."""
    every = Readings(
        {name: rows for own in inputs for name, rows in own.columns.items()},
        described={name: column for own in inputs for name, column in own.described.items()},
    )
    names = [
        lead_column(name, lead)
        for name, rows in every.columns.items()
        for lead in range(request.options.days if "issued" in rows else 1)
    ]
    blank = pd.DataFrame({"time": pd.DatetimeIndex([], tz="UTC")}).assign(
        **dict.fromkeys(names, np.nan), **dict.fromkeys(map(flags.flag_column, names), "")
    )
    _, market, converted = in_wanted_units(blank, described(market, request, every, blank), request, {})
    notices += converted
    spec = ForecastSpec(
        market=market,
        target="load",
        cutoff=request.issues_cutoff,
        horizon=request.options.days,
        known_ahead=known_ahead(request, market),
        max_stale_days=request.settings.operations.max_stale_days,
    )
    return spec, blank


def _first_day(request: Request, clock: str, ends: list[pd.Timestamp]) -> date:
    """Return the first day to forecast. By default it is the day after the last that the readings fill."""
    after_readings = day_of(sorted(ends, reverse=True)[min(len(ends) // 10, MOST_AHEAD)], clock)
    return request.first or (
        day_of(request.now, clock) + timedelta(1) if request.tomorrow else after_readings
    )


def _days(request: Request, spec: ForecastSpec, ends: list[pd.Timestamp]) -> list[date]:
    """Return the days to forecast, and refuse those that the readings do not reach."""
    clock, ends = spec.market.clock, sorted(ends, reverse=True)
    if request.kind == "clean":
        return [request.last or day_of(ends[0], clock) + timedelta(spec.max_stale_days)]
    first = _first_day(request, clock, ends)
    newest, due = day_of(ends[0] - timedelta(minutes=1), clock), spec.last_visible_day("load", first)
    if (due - newest).days > spec.max_stale_days:
        raise InputError(
            f"No forecast for {first}: no series has load in the {spec.max_stale_days + 1} days up to {due}. "
            f"The readings end on {newest}; choose another day, or supply newer ones."
        )
    return days_between(first, request.last or first, spec.horizon)


def _models(request: Request) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the models of each series and those of the total. Only the total can afford the default set."""
    words = ["portfolio" if word == "default" else word for word in request.options.models]
    return request.settings.model_names(words), request.models


def _meters(
    series: dict[str, Readings], groups: Groups, unreadable: dict[str, str], usual: str, plan: PortfolioPlan
) -> list[Meter]:
    """Return the series that can be forecast, with those that are expected and have no readings yet."""
    meters, wanted = [], plan.market.series["load"].unit
    for name, own in series.items():
        unit = own.units.get("load") or usual
        if (factor := units.factor("load", unit, wanted, plan.spec.minutes)) is None:
            unreadable[name] = f"its unit, {unit}, cannot be converted to {wanted}."
        else:
            meters.append(Meter(name, own.columns, groups.of(name), factor))
    expected = (name for name, own in groups.series.items() if own.first)
    return meters + [
        Meter(name, {}, groups.of(name)) for name in expected if name not in series and name not in unreadable
    ]


def _check_paths(plan: PortfolioPlan, series: int) -> None:
    paths = plan.settings.ensemble.scenarios
    values = series * paths * (plan.asked_rows.stop - plan.asked_rows.start)
    if plan.with_paths and values > MAX_PATH_VALUES:
        raise InputError(
            f"--scenarios would hold {values:,} values, over the limit of {MAX_PATH_VALUES:,}. "
            f"Ask for fewer days, or set fewer than {count(paths, 'scenario')} under [ensemble]."
        )


def _shards(meters: list[Meter], shared: dict[str, SharedInputs], plan: PortfolioPlan) -> list[Shard]:
    numbers = shard_numbers((meter.name for meter in meters), plan.settings.portfolio.shard_size)
    shards = {number: Shard(number, [], {}) for number in sorted(set(numbers.values()))}
    for meter in meters:
        shard, place = shards[numbers[meter.name]], meter.membership.place
        shard.meters.append(meter)
        if place in shared:
            shard.inputs[place] = shared[place]
    return list(shards.values())


def _reported_total(readings: Readings | None, plan: PortfolioPlan) -> pd.Series | None:
    if readings is None or _span(readings) is None:
        return None
    own = plan.market.series["load"]
    level_for(readings, plan.spec.minutes)
    unit = readings.units.get("load") or own.converted_from or own.unit
    series = clean(Readings({"load": readings.columns["load"]}), plan.market, plan.settings.cleaning)[0]
    factor = units.factor("load", unit, own.unit, plan.spec.minutes)
    return flags.actuals(series, "load") * factor if factor else None


def _late_share(ends: list[pd.Timestamp], plan: PortfolioPlan) -> float:
    due = plan.spec.visible_until("load", plan.days[0])
    behind = np.array([(due - end) / timedelta(1) for end in ends])
    reporting = behind[behind <= plan.settings.portfolio.ended_days]
    return float((reporting > 0.5).mean()) if len(reporting) else 1.0
