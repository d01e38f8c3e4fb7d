"""Checks what was asked, and works out which data it needs. Reads and downloads nothing."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from dayahead.core.calendar import holidays_in
from dayahead.core.clock import day_of, days_between
from dayahead.core.load_zones import WHOLE_AREAS, by_zone
from dayahead.core.market import Market, Place, slug
from dayahead.core.names import ENSEMBLE, MEAN, QUANTILES, TARGETS, TOMORROW, Cutoff
from dayahead.errors import InputError, MissingFile
from dayahead.forecasting.combination.ensemble import window
from dayahead.models.registry import MODELS
from dayahead.options import Options
from dayahead.settings import EnsembleSettings, Settings
from dayahead.sources.base import is_url
from dayahead.sources.registry import FILES, KEYS, SIMULATED, KeyNames, connector, key_from_environment
from dayahead.storage.export import STDOUT, check_file, check_output

Kind = Literal["forecast", "backfill", "clean"]
Day = date | Literal["tomorrow"]
EARLIEST, LATEST = date(1970, 1, 1), date(2099, 12, 1)
# Cleaning looks this far back, so loading it too makes a value the same from any range.
CLEANING_MEMORY = timedelta(90)
EACH = ("each", "each_column", "each_file")  # the options that make a source a portfolio


@dataclass(frozen=True)
class Request:
    """A stretch of delivery days over which the market's resolution and products stay the same."""

    kind: Kind
    market: Market | None  # None for files, which describe themselves
    files: tuple[Path, ...]
    first: date | None  # None where the data decides
    last: date | None
    options: Options
    settings: Settings
    now: datetime
    open_start: bool = False  # `clean` without --from: `first` is only a bound
    open_end: bool = False
    tomorrow: bool = False  # the day is tomorrow, on a clock that only the files can tell

    @property
    def cutoff(self) -> Cutoff:
        return self.options.cutoff or ("gate" if self.market or self.tomorrow else "midnight")

    @property
    def issues_cutoff(self) -> Cutoff:
        """The cut-off at which issued inputs are chosen.

        For `clean` it is by default the earliest, since the series may be forecast from under any cut-off.
        """
        return (self.options.cutoff or "gate") if self.kind == "clean" else self.cutoff

    @property
    def correctors(self) -> tuple[str, ...]:
        """The models that join the default set for a target that someone else has forecast."""
        by_default = self.cutoff != "step" and {"default", "ensemble"} & set(self.options.models)
        return self.settings.model_names(self.settings.sets.get("outside", ())) if by_default else ()

    @property
    def models(self) -> tuple[str, ...]:
        stepwise = self.cutoff == "step"
        return self.settings.model_names(
            "step" if stepwise and word == "default" else word for word in self.options.models
        )

    @property
    def known_ahead(self) -> tuple[str, ...]:
        own = self.market.known_ahead if self.market else ()
        return tuple(dict.fromkeys([*own, *self.options.known_ahead]))

    @property
    def named_columns(self) -> tuple[str, ...]:
        """The further columns that the files are expected to have."""
        described = self.market.columns.items() if self.market else ()
        own = [name for name, column in described if not column.routes]
        return tuple(dict.fromkeys([*self.known_ahead, *self.options.compare, *own]))

    @property
    def places(self) -> tuple[Place, ...]:
        """The places whose weather is fetched. --location replaces a market's cities."""
        own = self.market.places if self.market else ()
        if given := tuple(map(_place, self.options.location)):
            own = (*given, *(place for place in own if place.kind != "city"))
        return () if self.options.weather == "off" else own

    @property
    def is_portfolio(self) -> bool:
        return self.options.read.is_portfolio

    @property
    def from_operator(self) -> bool:
        return self.market is not None and self.market.operator not in (SIMULATED, FILES)

    @property
    def needs_network(self) -> bool:
        return self.from_operator and (self.options.mirror is None or is_url(self.options.mirror))

    @property
    def label(self) -> str:
        return self.market.name if self.market else source_label([str(path) for path in self.files])

    @property
    def key_names(self) -> KeyNames | None:
        return KEYS.get(self.market.operator) if self.market and self.needs_network else None

    def key_from_environment(self) -> str | None:
        """Return the key of the market's operator, if it needs one and the environment has it."""
        return key_from_environment(self.key_names) if self.key_names else None

    def data_range(self) -> tuple[date, date]:
        """Return the first and last days to load: enough for every model and the ensemble's window."""
        assert self.first is not None
        assert self.last is not None
        if self.kind == "clean":
            return self.first, self.last
        settings = self.settings
        oldest = window(self.first, self.options.days, settings.ensemble)[0].replace(day=1)
        history = max(settings.selection.days, *(settings.model(name).history_days for name in self.models))
        first = oldest - timedelta(history + settings.operations.max_stale_days + 16) - CLEANING_MEMORY
        return first.replace(day=1), self.last + timedelta(self.options.days - 1)


def source_label(source: str | Sequence[str]) -> str:
    """Return a source's name with only the characters that Prefect allows in a run's name."""
    return slug(Path(source if isinstance(source, str) else next(iter(source), "")).stem)


def requests_for(
    kind: Kind,
    source: str | Sequence[str],
    first: Day | None,
    last: Day | None,
    options: Options,
    settings: Settings,
    due: datetime | None = None,
) -> list[Request]:
    """Check what was asked, and return a request for each of the market's eras in the range.

    `due` is a run's scheduled time.
    """
    now = datetime.now(UTC)
    market, files = _source([source] if isinstance(source, str) else source, settings, options)
    options = _with_portfolio_of(market, options)
    # The settings travel to every worker's task, and the other markets are most of their bulk.
    settings = settings.model_copy(update={"markets": {}, "ensemble": _with_bid_level(settings, options)})
    tomorrow = first == TOMORROW
    first, last = (day if isinstance(day, date) else None for day in (first, last))
    request = Request(kind, market, files, first, last, options, settings, now, tomorrow=tomorrow)
    _check(request)
    if market is None:
        return [request]
    today = day_of(due or now, market.clock)
    if kind == "clean" and market.operator != FILES:
        last = last or today + timedelta(1)
        first = first or min(_default_first(request, last), last)
    elif kind == "forecast":
        first = last = first or today + timedelta(1)
    if first is None or last is None:
        return [replace(request, market=_market_on(market, today, options))]
    _check_days(first, last)
    days = days_between(first, last, 1 if kind == "clean" else options.days)
    requests: list[Request] = []
    for _, group in groupby(days, key=lambda day: sum(era.start <= day for era in market.eras)):
        stretch = list(group)
        standing = _market_on(market, stretch[0], options)
        if requests and requests[-1].market == standing:
            requests[-1] = replace(requests[-1], last=stretch[-1])
        else:
            requests.append(replace(request, market=standing, first=stretch[0], last=stretch[-1]))
    if request.is_portfolio and requests[1:]:
        raise InputError(
            f"{market.name} changes on {requests[1].first}. Run the days before and after that apart."
        )
    if kind == "clean":
        requests[0] = replace(requests[0], open_start=request.first is None)
        requests[-1] = replace(requests[-1], open_end=request.last is None)
    return requests


def _with_portfolio_of(market: Market | None, options: Options) -> Options:
    """Return the options with a market's own way of splitting its series, and its groups."""
    if market is None:
        return options
    own = {name: getattr(market, name) for name in EACH if not options.read.is_portfolio}
    return options.model_copy(
        update={"read": options.read.model_copy(update=own), "groups": options.groups or market.groups}
    )


def _with_bid_level(settings: Settings, options: Options) -> EnsembleSettings:
    """Return the ensemble's settings with the quantile that the bid needs, if it is not a usual one."""
    ensemble = settings.ensemble
    if options.bid_column in ("forecast", MEAN, *QUANTILES):
        return ensemble
    levels = tuple(dict.fromkeys([*ensemble.further_quantiles, float(options.bid_level)]))
    return ensemble.model_copy(update={"further_quantiles": levels})


def check_output_files(request: Request, output: str | None = None) -> None:
    """Refuse a file to be written that is of no known kind, is an input, or is named twice."""
    options, taken = request.options, dict[Path, str]()
    for flag, name in {"--output": output, "--scenarios": options.scenarios, "--bid": options.bid}.items():
        if name is None or (flag, name) == ("--output", STDOUT):
            continue
        inputs = [*map(str, request.files), *options.with_files, *filter(None, [options.groups])]
        check_output(name, inputs) if flag == "--output" else check_file(flag, name, inputs)
        if (other := taken.setdefault(Path(name).expanduser().resolve(), flag)) != flag:
            raise InputError(f"{flag} {name} is also the {other}. Choose another name.")


def _source(
    words: Sequence[str], settings: Settings, options: Options
) -> tuple[Market | None, tuple[Path, ...]]:
    if len(words) == 1 and words[0].lower() in settings.markets and not Path(words[0]).is_file():
        market = settings.markets[words[0].lower()]
        if market.operator == FILES and not market.files:
            raise InputError(f"Market {market.name!r} has no files. List them under `files` in its settings.")
        folders = _with_portfolio_of(market, options).read.is_portfolio
        return market, tuple(_file(name, folders) for name in market.files)
    for word in words:
        if not Path(word).exists() and not Path(word).suffix and Path(word).name == word:
            if word in settings.markets:
                raise InputError(f"Give one market, or only files. Join files to {word} with --with.")
            close = difflib.get_close_matches(word.lower(), settings.markets, n=1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise InputError(
                f"{word!r} is neither a market nor a file. {hint}`dayahead markets` lists the markets."
            )
    return None, tuple(_file(word, options.read.is_portfolio) for word in words)


def _file(name: str, or_folder: bool = False) -> Path:
    path = Path(name).expanduser()
    if path.is_dir() and not or_folder:
        raise InputError(
            f"{name} is a folder. Name the files in it, add --each-file if each is a meter, "
            f"or give a market and --mirror {name}."
        )
    if not path.is_file() and not path.is_dir():
        raise MissingFile(f"{name}: no such file. Check the path.")
    return path


def _check(request: Request) -> None:
    options = request.options
    _check_days(request.first, request.last)
    for name in options.with_files:
        _file(name)
    if request.market and not request.files and not options.with_files:
        for name in options.read.model_dump(exclude_defaults=True, exclude={*EACH}):
            flag = "column" if name == "columns" else name
            raise InputError(
                f"--{flag} says how to read a file, and {request.market.name} is a market. "
                "Drop it, or give the files in the market's place."
            )
    if options.read.timezone is not None:
        from dayahead.sources.files import zone_name

        zone_name(options.read.timezone)
    holidays_in(options.country, 2020)
    if options.mirror is not None:
        if not request.from_operator:
            raise InputError("--mirror stands for an operator's service, and this source has none. Drop it.")
        _check_url("--mirror", options.mirror)
        if not is_url(options.mirror) and not Path(options.mirror).is_dir():
            raise InputError(f"--mirror {options.mirror}: no such folder. Give a folder or an http(s) URL.")
    _check_weather(request)
    _check_portfolio(request)
    check_output_files(request)
    for name in options.compare:
        if name in (*TARGETS, *MODELS, ENSEMBLE):
            raise InputError(f"--compare {name}: that is the name of a target or a model. Rename the column.")
    if request.kind == "clean":
        return
    stepping = [request.settings.model(name).steps for name in request.models]
    if request.cutoff == "step" and not any(stepping):
        raise InputError(
            f"{', '.join(request.models)} cannot update by the step. Use --cutoff midnight or gate, "
            f"or models from: {', '.join(request.settings.sets['step'])}."
        )


def _check_portfolio(request: Request) -> None:
    options = request.options
    if not request.is_portfolio:
        if options.groups:
            raise InputError("--groups is for a portfolio. Add --each COLUMN, --each-column or --each-file.")
    elif "price" in options.targets:
        raise InputError("A portfolio is forecast for load alone. Drop --target price.")
    elif request.cutoff == "step":
        raise InputError("A portfolio cannot update by the step. Use --cutoff midnight or gate.")


def _check_url(flag: str, text: str) -> None:
    if is_url(text) and ("@" in urlsplit(text).netloc or urlsplit(text).query):
        raise InputError(f"The {flag} URL would be shown in Prefect. Remove its password or query.")


def _check_weather(request: Request) -> None:
    weather, places = request.options.weather, request.places
    if not is_url(weather) and weather not in ("auto", "off"):
        raise InputError("--weather must be auto, off or an http(s) URL. Join a weather file with --with.")
    _check_url("--weather", weather)
    if is_url(weather) and not places and not request.is_portfolio:
        raise InputError("--weather has no place to ask about. Add --location LAT,LON.")


def _place(text: str) -> Place:
    try:
        latitude, longitude = map(float, text.split(","))
        return Place(name=text, latitude=latitude, longitude=longitude)
    except ValueError:
        raise InputError(
            f"--location {text}: give latitude (-90 to 90) and longitude in degrees, such as 52.52,13.40."
        ) from None


def _check_days(first: date | None, last: date | None) -> None:
    for day in (first, last):
        if day and not EARLIEST <= day <= LATEST:
            raise InputError(f"{day} is outside {EARLIEST.year} to {LATEST.year}. Check the year.")
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")


def _default_first(request: Request, last: date) -> date:
    """Return the day on which `clean` starts without --from.

    It takes all of a folder, what a service gives cheaply, or two simulated years.
    """
    assert request.market is not None
    if not request.from_operator:
        return last - timedelta(730)
    return connector(request.market).DEFAULT_FIRST if request.needs_network else date(1998, 1, 1)


def _market_on(market: Market, day: date, options: Options) -> Market:
    standing = market.on(day)
    if options.read.is_portfolio and market.operator in WHOLE_AREAS:
        if (options.read.each or "").lower() != "zone":
            raise InputError(f"{market.name} can only be split into its zones. Give --each zone.")
        standing = by_zone(standing)
    chosen = {"resolution": options.resolution, "country": options.country}
    if options.resolution:
        series = {name: own.model_copy(update={"resolution": None}) for name, own in standing.series.items()}
        standing = standing.model_copy(update={"series": series})
    return standing.model_copy(update={key: value for key, value in chosen.items() if value})
