"""Asks ENTSO-E for a zone's series, or reads them from saved replies."""

from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import median_low
from zoneinfo import ZoneInfo

from dayahead.core.clock import day_start
from dayahead.core.names import EXAA
from dayahead.core.zones import ENERGY_CHARTS, ENTSOE, LOAD_FORECAST, SOLAR, WIND, WIND_OFFSHORE, WIND_ONSHORE
from dayahead.errors import DownloadError, MissingKey
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.entsoe.documents import (
    DAY_AHEAD,
    REALISED,
    EntsoeReply,
    Period,
    is_reply,
    read_reply,
    rows_of_product,
)
from dayahead.sources.operators.european.ledger import Ledger, ledger_path, wanted_days
from dayahead.sources.operators.european.saved_replies import OPENING_BYTES, SavedReplies, SavedSeries
from dayahead.sources.operators.european.series import first_seen, missed_days, product_of
from dayahead.sources.operators.european.updating import FetchedSeries, Update, read_stored, spans_to_ask
from dayahead.sources.registry import KEYS
from dayahead.sources.transport.http import LONGEST_REASON, Client, RequestFailed, host_of, under
from dayahead.sources.transport.key_masking import masked
from dayahead.sources.transport.mirror import is_folder
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.rows import BadFile, excerpt
from dayahead.sources.transport.service import DownloadEstimate, Rate, Service
from dayahead.sources.transport.spans import Span, named, today

ROOT = "https://web-api.tp.entsoe.eu"
DEFAULT_FIRST = date(2019, 1, 1)
LONGEST_DAYS = 28  # load has been capped at a month, and this fits however that is counted
SERIES_A_PAGE, MOST_PAGES = 100, 10
ARRIVAL_DAYS = 28
GENERATION = (WIND, WIND_OFFSHORE, WIND_ONSHORE, SOLAR)
PRICES = ("price", EXAA)
HOW_TO_GET_A_TOKEN = "register at transparency.entsoe.eu, then ask transparency@entsoe.eu for API access"


def _acknowledgement(body: bytes) -> EntsoeReply | None:
    try:
        reply = read_reply(body)
    except BadFile:
        return None
    return reply if reply.reason else None


SERVICE = Service(
    "ENTSO-E",
    seconds=8,
    at_once=8,
    rate=Rate(380, 61),  # beyond 400 a minute, the token is banned for ten
    timeout=90,
    probe_timeout=45,
    explain=lambda status, body: reply.reason if (reply := _acknowledgement(body)) else "",
    means_no_data=lambda status, body: bool((reply := _acknowledgement(body)) and not reply.is_refusal),
)


def download(order: Order) -> Download:
    if is_folder(order):
        return SAVED.download(order)
    if not _token(order):
        raise MissingKey(_without_token(order))
    with _client(order) as client:
        return Update(order, SERVICE, partial(_ask, client, order)).run(spans_to_ask(order, LONGEST_DAYS))


def parse(files: list[Path], order: Order) -> Readings:
    return SAVED.parse(files, order) if is_folder(order) else read_stored(files, order)


def workload(order: Order) -> DownloadEstimate:
    # Solar comes in the replies for wind, and a zone's own EXAA prices in those for its price.
    shared = product_of(order) == SOLAR and len(_in_one_reply(order)) > 1
    shared |= order.name == EXAA and order.market.columns[EXAA].forecast_of is not None
    if not _token(order) or shared:
        return DownloadEstimate()
    return SERVICE.workload(len(spans_to_ask(order, LONGEST_DAYS)))


def probe(order: Order) -> Probe:
    if not _token(order):
        return Probe(key_help=HOW_TO_GET_A_TOKEN)
    try:
        with _client(order, probing=True) as client:
            answer = _ask(client, order, wanted_days(order))
    except TokenRefused:
        return Probe(key_help=HOW_TO_GET_A_TOKEN)
    return Probe.of_readings(
        answer.rows[product_of(order)], _arrivals(order) if product_of(order) == EXAA else ""
    )


def _arrivals(order: Order) -> str:
    """Say when the runs of the last four weeks first saw a series that comes before the close."""
    ledger, market = Ledger.read_or_empty(ledger_path(order, product_of(order))), order.market
    seen, oldest = first_seen(ledger.versions, market.clock), today(order) - timedelta(ARRIVAL_DAYS)
    missed = missed_days(seen, ledger.lacked, market)
    times = [
        moment.astimezone(ZoneInfo(market.clock))
        for day, moment in seen.items()
        if day > oldest and moment < (market.closes_at(day) or market.issued_at(day))
    ]
    facts = [f"first seen at {times[-1]:%H:%M} on {times[-1]:%Y-%m-%d}"] if times else []
    if times[1:]:
        clock = [f"{moment:%H:%M}" for moment in times]
        facts.append(f"over {len(times)} days, usually by {median_low(clock)} and at the latest {max(clock)}")
    if late := [day for day in missed if day > oldest]:
        facts.append(f"not seen in time for {named(late)}")
    return "; ".join(facts) or "no run has yet seen it before a close"


class TokenRefused(DownloadError):
    """ENTSO-E refused the token. This ends the download, so that a route without a key is tried."""


def _token(order: Order) -> str:
    return (order.key or "").strip()


def _without_token(order: Order) -> str:
    """Return what a run lacks without a token. Columns share the words, so that they are said once."""
    variable, block = KEYS[ENTSOE]
    need = f"ENTSO-E needs a free token in {variable} or the Secret block {block}: {HOW_TO_GET_A_TOKEN}."
    if product_of(order) == EXAA:
        return f"EXAA's 10:15 auction is an early guide to the price, and only ENTSO-E has it. {need}"
    routes = () if order.column else order.market.series[order.target].routes
    if order.name != "load" or any(route.operator == ENERGY_CHARTS for route in routes):
        return need
    return (
        f"Only ENTSO-E has the load of {order.market.name}; Energy-Charts serves whole countries. "
        f"{need} Or give load with --with FILE."
    )


def _client(order: Order, probing: bool = False) -> Client:
    return Client(
        secret_query={"securityToken": _token(order)}, service=SERVICE, order=order, probing=probing
    )


def _ask(client: Client, order: Order, span: Span) -> FetchedSeries:
    query = _query(order, span)
    periods: list[Period] = []
    for page in range(MOST_PAGES):
        reply = _get(client, order, query | ({"offset": str(page * SERIES_A_PAGE)} if page else {}), span)
        periods += reply.periods if reply else []
        if reply is None or reply.series != SERIES_A_PAGE or product_of(order) not in PRICES:
            break
    picked = {product: rows_of_product(periods, product, order) for product in _in_one_reply(order)}
    return FetchedSeries(
        {product: rows for product, (rows, _) in picked.items()}, picked[product_of(order)][1]
    )


def _in_one_reply(order: Order) -> set[str]:
    """Return the market's products that come in the same reply as the one ordered."""
    product = product_of(order)
    companions = (EXAA,) if product == "price" else GENERATION if product in GENERATION else ()
    routes = [route for column in order.market.columns.values() for route in column.routes]
    same = [route for route in routes if route.operator == ENTSOE and route.area == order.market.area]
    return {product, *(route.product for route in same if route.product in companions)}


def _query(order: Order, span: Span) -> dict[str, str]:
    area, product = order.market.area, product_of(order)
    if product in PRICES:
        what = {"documentType": "A44", "in_Domain": area, "out_Domain": area}
        what["contract_MarketAgreement.type"] = DAY_AHEAD
    elif product in GENERATION:
        what = {"documentType": "A69", "processType": DAY_AHEAD, "in_Domain": area}
    else:
        process = DAY_AHEAD if product == LOAD_FORECAST else REALISED
        what = {"documentType": "A65", "processType": process, "outBiddingZone_Domain": area}
    start, end = (day_start(day, order.market.clock) for day in (span.first, span.last + timedelta(1)))
    return what | {"periodStart": f"{start:%Y%m%d%H%M}", "periodEnd": f"{end:%Y%m%d%H%M}"}


def _get(client: Client, order: Order, query: dict[str, str], span: Span) -> EntsoeReply | None:
    replies = []

    def check(body: bytes) -> None:
        reply = read_reply(body)
        if reply.is_refusal:
            raise BadFile(f"says: {excerpt(masked(reply.reason, [_token(order)]), LONGEST_REASON)}")
        replies.append(reply)

    def check_if_reply(body: bytes) -> None:
        if is_reply(body[:OPENING_BYTES]):  # a file server's root is a listing
            check(body)

    url = under((order.mirror or ROOT).rstrip("/").removesuffix("/api"), "api")
    try:
        body = client.get(url, check, query, span)
        if body is None and order.mirror:  # it may be the endpoint itself
            body = client.get(order.mirror, check_if_reply, query, span, page=True)
    except RequestFailed as failure:
        if failure.status != 401:
            raise
        raise TokenRefused(f"ENTSO-E refused the token: {failure}. Check {KEYS[ENTSOE].variable}.") from None
    # ENTSO-E says "no data" in a document, so a bare 404 is an outage.
    if not replies and body != b"":
        raise RequestFailed(f"{host_of(url)} answered 404 Not Found", 404)
    return replies[-1] if replies else None


def _pick(reply: EntsoeReply, path: Path, order: Order) -> SavedSeries | None:
    if not any(period.area == order.market.area for period in reply.periods):
        return None
    rows, notes = rows_of_product(reply.periods, product_of(order), order)
    return SavedSeries(rows, reply.created, notes)


SAVED = SavedReplies(is_reply, read_reply, _pick)
