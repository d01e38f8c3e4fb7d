"""Asks Energy-Charts for a series in few, long requests, or reads it from saved replies."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import pandas as pd

from dayahead.core.names import TARGETS
from dayahead.core.zones import ENERGY_CHARTS, LOAD_FORECAST, WIND, WIND_OFFSHORE, WIND_ONSHORE, bidding_zones
from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.energy_charts.replies import (
    DAY_AHEAD,
    PRODUCTION_TYPES,
    ChartsReply,
    areas_named,
    is_reply,
    read_reply,
)
from dayahead.sources.operators.european.ledger import wanted_days
from dayahead.sources.operators.european.saved_replies import SavedReplies, SavedSeries
from dayahead.sources.operators.european.series import UNDATED, product_of, total_wind
from dayahead.sources.operators.european.updating import FetchedSeries, Update, read_stored, spans_to_ask
from dayahead.sources.transport.http import Client, number_from_environment, under
from dayahead.sources.transport.mirror import is_folder
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.rate_limits import take_probe_turn
from dayahead.sources.transport.rows import BadFile
from dayahead.sources.transport.service import DownloadEstimate, Rate, Service
from dayahead.sources.transport.spans import Span

NAME = "Energy-Charts"
ROOT = "https://api.energy-charts.info"
DEFAULT_FIRST = date(2019, 1, 1)
LONGEST_DAYS = 5 * 366  # all that a forecast learns from; load comes with all generation, some 25 MB
# The published limit of each endpoint is a token bucket. The one for prices is the smaller.
REQUESTS_PER_MINUTE, BURST, PRICE_BURST = 2, 4, 2
PATHS = {"price": "price", "load": "public_power"}
FORECAST_PATH = "public_power_forecast"
GERMANY_ALONE = f"{NAME} gives the load of Germany, which may lack Luxembourg's 1% or so."


def download(order: Order) -> Download:
    if is_folder(order):
        got = SAVED.download(replace(order, product=_kinds(order)[0]))
        if product_of(order) == WIND:
            got.files += _saved_offshore(order)
    else:
        service = _service(order)
        with Client(service=service, order=order) as client:
            update = Update(order, service, partial(_ask, client, order))
            got = update.run(spans_to_ask(order, LONGEST_DAYS), len(_kinds(order)))
    if (order.name, order.market.area) == ("load", "de"):
        got.notes.append(GERMANY_ALONE)
    return got


def parse(files: list[Path], order: Order) -> Readings:
    if not is_folder(order):
        return read_stored(files, order)
    parts = [SAVED.parse(files, replace(order, product=kind)).columns[order.name] for kind in _kinds(order)]
    return Readings({order.name: _total(parts)})


def workload(order: Order) -> DownloadEstimate:
    service, requests = _service(order), len(spans_to_ask(order, LONGEST_DAYS)) * len(_kinds(order))
    if product_of(order) in PATHS:
        return service.workload(requests)
    # All of a market's forecasts share one endpoint, and so the wait for its limit.
    routes = [route for column in order.market.columns.values() for route in column.routes]
    sharing = sum(1 + (route.product == WIND) for route in routes if route.operator == ENERGY_CHARTS)
    return DownloadEstimate(requests, service.workload(sharing).seconds * requests / max(sharing, 1))


def probe(order: Order) -> Probe:
    service = _service(order)
    take_turn = partial(take_probe_turn, order.raw, service)
    with Client(take_turn=take_turn, service=service, probing=True) as client:
        reply = _get(client, order, _kinds(order)[0], wanted_days(order))
    if reply is None:
        return Probe()
    return Probe.of_readings(reply.rows, "deprecated" if reply.deprecated else "")


def _kinds(order: Order) -> tuple[str, ...]:
    """Return the series that make up the order's product. Each takes a request."""
    return (WIND_ONSHORE, WIND_OFFSHORE) if product_of(order) == WIND else (product_of(order),)


def _total(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return total_wind(*parts) if parts[1:] else parts[0]


def _service(order: Order) -> Service:
    allowed = number_from_environment("DAYAHEAD_ENERGY_CHARTS_REQUESTS_PER_MINUTE", REQUESTS_PER_MINUTE, 1)
    burst = max(int(allowed), PRICE_BURST if product_of(order) == "price" else BURST)
    rate = Rate(int(allowed), 61, PATHS.get(product_of(order), FORECAST_PATH), burst)
    return Service(NAME, seconds=5, rate=rate, timeout=120, probe_timeout=20)


def _ask(client: Client, order: Order, span: Span) -> FetchedSeries | None:
    first, *others = _kinds(order)
    if (reply := _get(client, order, first, span)) is None:
        return None
    further = [other.rows for kind in others if (other := _get(client, order, kind, span))]
    closing = f"{NAME} has marked its endpoint for {first} as deprecated, and may close it. Upgrade dayahead."
    rows = {product_of(order): _total([reply.rows, *further])}
    return FetchedSeries(rows, [closing] * reply.deprecated, _terms(reply))


def _get(client: Client, order: Order, kind: str, span: Span) -> ChartsReply | None:
    query = {"bzn" if kind == "price" else "country": order.market.area}
    if kind not in PATHS:
        query |= {"production_type": PRODUCTION_TYPES[kind], "forecast_type": DAY_AHEAD}
    # Its dates are on the country's clock, which may be an hour either side of the delivery day's.
    query |= {"start": str(span.first - timedelta(1)), "end": str(span.last + timedelta(1))}
    replies = []

    def check(body: bytes) -> None:
        reply = read_reply(body)
        if reply.kind != kind:
            raise BadFile("holds another series than was asked for")
        replies.append(reply)

    client.get(under(order.mirror or ROOT, PATHS.get(kind, FORECAST_PATH)), check, query, span)
    return replies[-1] if replies else None


def _terms(reply: ChartsReply) -> str:
    return f"{NAME}' terms for its {reply.kind}: {reply.license.rstrip('.')}." if reply.license else ""


def _saved_offshore(order: Order) -> list[Path]:
    try:
        return SAVED.download(replace(order, product=WIND_OFFSHORE)).files
    except InputError:
        return []


def _pick(reply: ChartsReply, path: Path, order: Order) -> SavedSeries | None:
    """Return a saved reply's series if it is the order's. Only the file's name can say its area."""
    if reply.kind != product_of(order):
        return None
    area, named = order.market.area.lower(), areas_named(path.name)
    if named and not any(_may_mean(name, area) for name in named):
        return None
    if not named and _is_a_neighbours(order):
        return None
    assumed = f"Replies of {NAME} whose file names say no zone are taken to be {order.market.name}'s."
    return SavedSeries(reply.rows, UNDATED, list(filter(None, [_terms(reply), "" if named else assumed])))


def _may_mean(name: str, area: str) -> bool:
    """Return whether a name stands for an area. A country's will do for its only zone, and the reverse."""
    national = {zone.name: zone.country for zone in bidding_zones().values() if zone.national}
    return national.get(name, name) == national.get(area, area)


def _is_a_neighbours(order: Order) -> bool:
    if order.name in TARGETS or product_of(order) != LOAD_FORECAST:
        return False
    return order.market.columns[order.name].forecast_of is None


SAVED = SavedReplies(is_reply, read_reply, _pick)
