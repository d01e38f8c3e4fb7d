"""Asks each feed of some markets for a little, all at once, and judges what comes back. Stores nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import Protocol, cast
from zoneinfo import ZoneInfo

from dayahead.core.clock import day_of, day_start
from dayahead.core.names import EXAA, TARGETS
from dayahead.errors import DayaheadError
from dayahead.pipeline.ingest.download import orders_for, to_download
from dayahead.pipeline.ingest.file_market import with_targets
from dayahead.pipeline.ingest.gather import file_readings
from dayahead.pipeline.request import EARLIEST, Request
from dayahead.sources.base import Order
from dayahead.sources.registry import KeyFinder, connector, secrets_of
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.failures import RequestFailed, TimedOut, Unreachable
from dayahead.sources.transport.key_masking import masked
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.rows import excerpt
from dayahead.sources.transport.threads import for_each

# Both were set by judgement.
PROBED_DAYS = timedelta(7)
AT_ONCE = 4  # requests to one service


class State(StrEnum):
    OK = "ok"
    LATE = "late"
    LIMITED = "limited"  # the service's rate limit is used up, which says nothing against the feed
    FAILED = "FAILED"
    NO_KEY = "no key"
    ABSENT = "absent"  # the mirror has nothing for this route, and a run can do without
    SKIPPED = "skipped"


@dataclass
class FeedCheck:
    """The result of checking one route to one series or further column."""

    order: Order
    state: State = State.SKIPPED
    detail: str = ""
    mirrored: bool = False  # taken from --mirror, which need not serve every route


class Probing(Protocol):
    """A connector that can ask its service for a little recent data."""

    def probe(self, order: Order) -> Probe: ...


def check(requests: Sequence[Request], raw: Path, find_key: KeyFinder) -> list[FeedCheck]:
    """Probe every route that the requests would use, and return the results with any keys masked."""
    findings = []
    for request in requests:
        findings += [] if request.from_operator else _own_data(request, raw)
        for order in _orders(request, raw, find_key):
            mirrored = bool(order.mirror) and order.mirror != request.options.weather
            findings.append(FeedCheck(order, mirrored=mirrored))
    by_service: dict[str, list[FeedCheck]] = defaultdict(list)
    for finding in _one_for_each_feed([finding for finding in findings if not finding.detail]):
        by_service[finding.order.market.operator].append(finding)
    for_each(by_service.values(), _ask_service, len(by_service))
    for routes in _routes_of_targets(findings):
        if not any(route.state in (State.OK, State.LATE, State.LIMITED) for route in routes):
            for route in routes:
                route.state = State.FAILED if route.state is State.ABSENT else route.state
    keys = [finding.order.key.strip() for finding in findings if finding.order.key]
    return [replace(finding, detail=masked(finding.detail, keys)) for finding in findings]


def out_of_reach(findings: Sequence[FeedCheck]) -> list[Order]:
    """Return the targets of which every route lacks its key."""
    targets = _routes_of_targets(findings)
    return [routes[0].order for routes in targets if all(route.state is State.NO_KEY for route in routes)]


def _routes_of_targets(findings: Sequence[FeedCheck]) -> list[list[FeedCheck]]:
    routes: dict[str, list[FeedCheck]] = defaultdict(list)
    for finding in findings:
        if finding.order.name in TARGETS:
            routes[spans.subject(finding.order)].append(finding)
    return list(routes.values())


def _own_data(request: Request, raw: Path) -> list[FeedCheck]:
    """Check the targets of a market that is simulated, or read from the user's files."""
    assert request.market is not None
    today = day_of(request.now, request.market.clock)
    order = Order(request.market, "load", today, today, raw, request.now)
    if not request.files:
        detail = "Simulated, so there is nothing to ask."
        return [
            FeedCheck(replace(order, target=target), State.OK, detail) for target in request.market.series
        ]
    try:
        readings = file_readings(request, None)[0]
    except DayaheadError as error:
        return [FeedCheck(replace(order, column="all"), State.FAILED, _sentence(str(error)))]
    market = with_targets(request.market, readings)
    orders = [
        replace(order, market=market, target=target) for target in TARGETS if target in readings.columns
    ]
    return [FeedCheck(own, *_judged(Probe.of_readings(readings.columns[own.target]), own)) for own in orders]


def _orders(request: Request, raw: Path, find_key: KeyFinder) -> Iterator[Order]:
    for name in to_download(request):
        for order in orders_for(request, name, raw, find_key):
            order, today = replace(order, needed_at=None), spans.today(order)
            if mirror.is_folder(order):
                yield replace(order, first=EARLIEST, open_start=True, open_end=True)
            else:
                yield replace(order, first=today - PROBED_DAYS, last=today + timedelta(1))


def _one_for_each_feed(findings: Sequence[FeedCheck]) -> list[FeedCheck]:
    """Return the checks worth making. To spare requests, a further column's feed is asked about one area."""
    asked: dict[tuple[str, ...], FeedCheck] = {}
    for finding in findings:
        order = finding.order
        feed: tuple[str, ...] = (order.market.operator, order.product or order.name)
        if order.name == EXAA:  # whose line says when each area's prices were first seen
            feed += (order.market.area,)
        if order.name in TARGETS or mirror.is_folder(order):
            feed += (order.market.name, order.name, order.market.area)
        first = asked.setdefault(feed, finding)
        if first is not finding:
            finding.detail = f"The same feed as {spans.subject(first.order)}."
    return list(asked.values())


def _ask_service(findings: Sequence[FeedCheck]) -> None:
    outage: list[DayaheadError] = []
    limits: dict[str, DayaheadError] = {}  # by endpoint: each target has one, and further columns share one

    def ask(finding: FeedCheck) -> None:
        order = finding.order
        endpoint = order.name if order.name in TARGETS else ""
        if cause := outage[0] if outage else limits.get(endpoint):
            finding.state = State.FAILED if outage else State.LIMITED
            finding.detail = f"Not asked, since {cause}."
            return
        try:
            probe = _probe(order)
            finding.state, finding.detail = _judged(probe, order)
            if finding.mirrored and not probe.newest and not probe.key_help:
                finding.state = State.ABSENT
        except DayaheadError as error:
            status = error.status if isinstance(error, RequestFailed) else 0
            not_there = mirror.is_folder(order) or status == 404
            finding.state = State.ABSENT if finding.mirrored and not_there else State.FAILED
            finding.detail = _sentence(str(error))
            if status == 429:
                finding.state, limits[endpoint] = State.LIMITED, error
                finding.detail += " Check again later."
            elif isinstance(error, Unreachable | TimedOut):
                outage.append(error)
        except Exception as error:  # one feed's surprise must not hide the other lines
            text = excerpt(masked(str(error), [(order.key or "").strip()]))
            finding.state, finding.detail = State.FAILED, _sentence(f"{type(error).__name__}: {text}")

    for_each(findings, ask, AT_ONCE)


def _probe(order: Order) -> Probe:
    module = connector(order.market)
    if not mirror.is_folder(order):
        return cast(Probing, module).probe(order)
    files = module.download(order).files
    probes = [Probe.of_readings(rows) for rows in module.parse(files, order).columns.values()]
    found = next((probe for probe in probes if probe.newest), Probe())
    return replace(found, note=f"{len(files):,} file{'s' * (len(files) != 1)} in the mirror")


def _judged(probe: Probe, order: Order) -> tuple[State, str]:
    if probe.key_help:
        variables, blocks = zip(*secrets_of(order.market.operator), strict=True)
        in_blocks = f"the Secret block{'s' * (len(blocks) > 1)} {' and '.join(blocks)}"
        remedy = f"Set {' and '.join(variables)} or {in_blocks}: {probe.key_help.rstrip('.')}"
        return (State.FAILED, f"The key was refused. {remedy}") if order.key else (State.NO_KEY, remedy)
    note = f" ({probe.note})" if probe.note else ""
    if probe.newest is None:
        return State.FAILED, f"Answered, but with no recent values{note}."
    due = day_start(spans.last_due(order) + timedelta(1), order.market.clock)
    issued = f", issued {_local(probe.issued, order)}" if probe.issued else ""
    detail = f"Values to {_local(probe.newest, order)}{issued}; expected to {_local(due, order)}{note}."
    return State.OK if probe.newest >= due else State.LATE, detail


def _local(moment: datetime, order: Order) -> str:
    return f"{moment.astimezone(ZoneInfo(order.market.clock)):%Y-%m-%d %H:%M}"


def _sentence(text: str) -> str:
    """Return a text as a sentence on one line. A host's name keeps its small letter."""
    line = " ".join(text.split()).rstrip(".") + "."
    return line[0].upper() + line[1:] if line.partition(" ")[0].isalpha() else line
