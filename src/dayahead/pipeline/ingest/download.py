"""What a request downloads, and by which routes: its targets, its market's further columns, and weather."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, time, timedelta
from pathlib import Path

from dayahead.core.market import Market, Route
from dayahead.core.names import TARGETS, WEATHER, Target
from dayahead.errors import DayaheadError, DownloadError, InputError
from dayahead.pipeline.request import Request
from dayahead.sources.base import Download, Order, is_url
from dayahead.sources.registry import (
    FILES,
    KEYS,
    SIMULATED,
    WEATHER_SERVICE,
    KeyFinder,
    KeyNames,
    connector,
    secrets_of,
)
from dayahead.sources.transport.progress import announce_downloads

# What could not be had is an outcome, not yet a failure: the rest may still give a forecast.
Downloads = Mapping[str, Download | DayaheadError]
# Files are not read yet when their weather is fetched, so it covers all that a model might learn from.
FILE_HISTORY = timedelta(4 * 365)  # set by judgement


def series_to_download(request: Request) -> list[Target]:
    """Return the targets to download. A forecast takes both, since either can inform the other."""
    if request.market is None or not request.from_operator:
        return []
    wanted = request.options.targets if request.kind == "clean" else []
    return [target for target in request.market.series if not wanted or target in wanted]


def inputs_to_download(request: Request) -> list[str]:
    """Return the columns that inform the targets asked for, and the weather. `clean --target` has none."""
    market, targets = request.market, request.options.targets
    if (request.kind == "clean" and targets) or (market and market.operator == SIMULATED):
        return []
    described = market.columns.items() if market else ()
    names = [
        name for name, column in described if column.routes and {*column.targets} & {*(targets or TARGETS)}
    ]
    return names + [WEATHER] * bool(request.places)


def to_download(request: Request) -> list[str]:
    """Return the names of all that a request downloads, with the targets first."""
    return [*series_to_download(request), *inputs_to_download(request)]


def routes_of(request: Request, name: str) -> tuple[Route, ...]:
    """Return the routes to a target, a further column or the weather, in the order to try them."""
    if name == WEATHER:
        return (Route(operator=WEATHER_SERVICE),)
    assert request.market is not None
    for target, series in request.market.series.items():
        if name == target:
            return series.routes or (Route(operator=request.market.operator),)
    return request.market.columns[name].routes


def source_of(request: Request, name: str) -> str | None:
    """Return the folder or URL that stands for the service, if any."""
    weather = request.options.weather
    return weather if name == WEATHER and is_url(weather) else request.options.mirror


def keys_wanted(request: Request) -> list[KeyNames]:
    """Return the key names of every service that may be asked, even if it can do without a key."""
    online = [name for name in to_download(request) if is_url(source_of(request, name) or "https://")]
    operators = [route.operator for name in online for route in routes_of(request, name)]
    return list(dict.fromkeys(names for operator in operators for names in secrets_of(operator)))


def download(
    request: Request, target: str, raw: Path, key: KeyFinder | str | None
) -> Download | DayaheadError:
    """Download a series by the first route that is up to date, or else by the one that reaches furthest.

    `key` is a function that finds each service's key, or the key of the market's own operator.
    """
    names = to_download(request)
    if names[1:] and target == names[0]:
        announce_downloads(orders_for(request, name, raw, key) for name in names)
    errors: list[DayaheadError] = []
    results: list[Download] = []
    for route, order in zip(routes_of(request, target), orders_for(request, target, raw, key), strict=True):
        try:
            got = connector(order.market).download(order)
        except (DownloadError, InputError) as error:
            errors.append(error)
            continue
        # A route that lacks only its key, or a mirror's files, is not worth a word.
        outages = [error for error in errors if isinstance(error, DownloadError)]
        notes = [f"{error} {route.operator} was asked instead." for error in outages]
        results.append(replace(got, route=route, notes=[*notes, *got.notes]))
        if not got.behind:
            return results[-1]
        errors.append(DownloadError(f"{route.operator} did not give the newest {target}."))
    if results:
        return max(results, key=lambda got: got.until.timestamp() if got.until else 0)
    gravest = min(errors, key=lambda error: error.exit_status)
    return type(gravest)(" ".join(dict.fromkeys(map(str, errors))))


def merged(downloads: Iterable[Downloads]) -> Downloads:
    """Join several tasks' downloads into one mapping."""
    return {name: outcome for part in downloads for name, outcome in part.items()}


def orders_for(request: Request, name: str, raw: Path, key: KeyFinder | str | None) -> list[Order]:
    """Return an order for each route to a series, with that route's key."""
    routes = routes_of(request, name)
    return [replace(order_for(request, name, route, raw), key=_key(request, route, key)) for route in routes]


def order_for(request: Request, name: str, route: Route, raw: Path, market: Market | None = None) -> Order:
    """Return the order for one route. `market` is that of the user's files, once they are read."""
    market = market or request.market or _any_market(request)
    own = {"operator": route.operator, "area": route.area or market.area, "places": request.places}
    column = market.columns.get(name)
    target = column and (column.forecast_of or column.targets[0])
    day = request.last if request.kind == "forecast" else None
    return Order(
        market.model_copy(update=own),
        target or next((known for known in TARGETS if known == name), "load"),
        *_days(request),
        raw / route.operator,
        request.now,
        source_of(request, name),
        open_start=request.open_start,
        open_end=request.open_end,
        column=None if name in TARGETS else name,
        product=route.product,
        horizon=request.options.days,
        cutoff=request.issues_cutoff,
        needed_at=market.issued_at(day) if day and request.cutoff == "gate" else None,
    )


def _key(request: Request, route: Route, key: KeyFinder | str | None) -> str | None:
    names = KEYS.get(route.operator)
    if names is None or names not in keys_wanted(request):
        return None
    if not callable(key):
        return key if names == request.key_names else None
    parts = [(key(secret) or "").strip("\r\n") for secret in secrets_of(route.operator)]
    return ":".join(parts) if all(parts) else None


def _days(request: Request) -> tuple[date, date]:
    if request.market and not request.files:
        return request.data_range()
    last = request.last or request.now.date() + timedelta(1)
    # A day more, since the files' clock may be ahead of UTC.
    return (request.first or last) - FILE_HISTORY, last + timedelta(request.options.days)


def _any_market(request: Request) -> Market:
    clocks = {"clock": "UTC", "civil_clock": "UTC", "issue_clock": "UTC"}
    own = {"name": request.label, "title": request.label, "operator": FILES, "resolution": "1h"}
    return Market.model_validate({**own, **clocks, "issue_time": time(0)})
