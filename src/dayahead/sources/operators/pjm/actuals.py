"""PJM: metered load, with preliminary load for the days it still lacks, and the day-ahead LMP."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.load_zones import EVERY_ZONE
from dayahead.errors import DownloadError, InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.pjm import formats
from dayahead.sources.operators.pjm.api import KEY_HELP, KEY_REMEDY, DataMiner
from dayahead.sources.operators.pjm.formats import DAY_AHEAD, METERED, PRELIMINARY, Feed
from dayahead.sources.operators.pjm.zones import parse_zones as parse_zones
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import RETRY_LATER, Fetch, Fetcher, RemoteFile, composed
from dayahead.sources.transport.http import RequestFailed
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.progress import Progress
from dayahead.sources.transport.rows import BadFile, Rows, as_frame, end_of, in_force, parse_each
from dayahead.sources.transport.service import DownloadEstimate
from dayahead.sources.transport.spans import Span

DEFAULT_FIRST = date(2020, 1, 1)  # each archived year of prices takes a minute's worth of requests
FIRST = {"load": date(1993, 1, 1), "price": date(2000, 6, 1)}
FEEDS = {"load": (METERED, PRELIMINARY), "price": (DAY_AHEAD,)}
REVISED_FOR_DAYS = {METERED: 90, PRELIMINARY: 7, DAY_AHEAD: 14}
LONGEST_METERED_LAG = timedelta(45)  # it is usually two or three days
PROBED = {METERED: timedelta(14), PRELIMINARY: timedelta(3), DAY_AHEAD: timedelta(3)}
FORECAST_FIELD = "forecast_load_mw"  # of the files that the operator's forecast is read from


def download(order: Order) -> Download:
    wanted = _wanted(order)
    if mirror.is_folder(order):
        return _from_folder(order, wanted)
    api = DataMiner(order)
    with api.client:
        try:
            return (
                _load(order, api, wanted) if order.target == "load" else _feed(order, api, DAY_AHEAD, wanted)
            )
        except DownloadError as error:
            if api.lacks_key:
                raise InputError(str(error)) from None
            raise


def workload(order: Order) -> DownloadEstimate:
    api, wanted, feed = DataMiner(order), _wanted(order), FEEDS[order.target][0]
    if not api.can_ask:
        return DownloadEstimate()
    runs = set(_unsettled_runs(order, _fetcher(order, wanted), feed, wanted).values())
    preliminary = order.target == "load" and wanted.last >= spans.today(order) - timedelta(1)
    return api.service.workload(sum(api.requests(feed, run) for run in runs) + preliminary)


def probe(order: Order) -> Probe:
    _wanted(order)
    api = DataMiner(order, probing=True)
    if not api.can_ask:
        return Probe(key_help=KEY_HELP)
    try:
        with api.client:
            found = {feed: _probe_feed(order, api, feed) for feed in FEEDS[order.target]}
    except RequestFailed:
        if api.lacks_key:
            return Probe(key_help=KEY_HELP)
        raise
    ends = [probe.newest for probe in found.values() if probe.newest]
    clock = ZoneInfo(order.market.clock)
    reach = [
        f"{feed.label} to {own.newest.astimezone(clock):%Y-%m-%d %H:%M}" if own.newest else f"no {feed.label}"
        for feed, own in found.items()
    ]
    return Probe(max(ends, default=None), note=", ".join(reach) if len(found) > 1 else "")


def parse(files: list[Path], order: Order) -> Readings:
    parsed, notes = parse_each(files, partial(_feed_and_rows, order), order)
    parts = in_force({path: rows for path, (feed, rows) in parsed.items() if feed is not PRELIMINARY})
    preliminary = in_force({path: rows for path, (feed, rows) in parsed.items() if feed is PRELIMINARY})
    if preliminary:
        metered = np.concatenate([np.array([], "datetime64[s]"), *(rows.observed() for rows in parts)])
        extra = [rows.where(np.isfinite(rows.value) & ~np.isin(rows.start, metered)) for rows in preliminary]
        if len(filled := np.concatenate([rows.start for rows in extra])):
            notes.append(
                f"{spans.subject(order)}: metered load is not out for {spans.named(_days(filled, order))}; "
                "preliminary load (hrl_load_prelim) stands in until it is."
            )
        parts = [rows.where(~np.isin(rows.start, filled)) for rows in parts] + extra
    return Readings({order.target: as_frame(parts)}, notes)


def _wanted(order: Order) -> Span:
    if not re.fullmatch(r"[\w -]+", order.market.area):
        raise InputError(
            f"PJM has no area {order.market.area!r}. Set markets.{order.market.name}.area to RTO or a zone."
        )
    return spans.possible(order, FIRST[order.target])


def _probe_feed(order: Order, api: DataMiner, feed: Feed) -> Probe:
    today = spans.today(order)
    files = api.months(feed, Span(today - PROBED[feed], today + timedelta(2)))
    if not files:
        return Probe()
    newest = files[max(files)]
    composed(newest, partial(_feed_and_rows, order, name=""))
    return Probe.of_rows(_feed_and_rows(order, newest, "")[1])


def _feed_and_rows(order: Order, data: bytes, name: str) -> tuple[Feed, Rows]:
    feed = formats.feed_of(formats.fields_of(data))
    if feed is None or feed not in FEEDS[order.target]:
        raise BadFile(f"lacks the columns of {FEEDS[order.target][0].name}")
    return feed, formats.area_rows(formats.current(formats.table_of(data)), feed, order.market.area)


def _days(starts: NDArray[np.datetime64], order: Order) -> list[date]:
    return sorted(set(pd.DatetimeIndex(starts, tz="UTC").tz_convert(order.market.clock).date))


def _load(order: Order, api: DataMiner, wanted: Span) -> Download:
    if order.market.area == EVERY_ZONE:
        return _feed(order, api, METERED, wanted)
    recent = wanted.within(Span(spans.today(order) - LONGEST_METERED_LAG, date.max))
    try:
        metered = _feed(order, api, METERED, wanted)
    except DownloadError as failure:
        if recent != wanted:
            raise
        try:
            preliminary = _feed(order, api, PRELIMINARY, recent)
        except DownloadError:
            raise failure from None
        return Download(preliminary.files, [str(failure), *preliminary.notes])
    observed = _feed_and_rows(order, metered.files[-1].read_bytes(), "")[1].observed()
    lacking = recent
    if len(observed):
        next_hour = observed.max(keepdims=True) + np.timedelta64(1, "h")
        lacking = recent.within(Span(_days(next_hour, order)[0], spans.today(order) - timedelta(1)))
    if not lacking.days():
        return metered
    try:
        preliminary = _feed(order, api, PRELIMINARY, lacking)
    except DownloadError as failure:
        note = (
            f"{spans.subject(order)}: metered load lacks {lacking}, and so does preliminary load. {failure}"
        )
        return Download(metered.files, [*metered.notes, spans.gap_notice(order, note, newest=True)])
    # Preliminary load has the newest days, so what metered load lacks is a mere note.
    return Download(preliminary.files + metered.files, [*map(str, metered.notes), *preliminary.notes])


def _feed(order: Order, api: DataMiner, feed: Feed, wanted: Span) -> Download:
    """Download a feed by runs of months, and store it by UTC month, so that a revision replaces little."""
    fetcher = _fetcher(order, wanted)
    runs = _unsettled_runs(order, fetcher, feed, wanted)
    replies: dict[Span, dict[str, bytes] | RequestFailed] = {}

    def fetch(month: Span, check: Callable[[bytes], object]) -> bytes | None:
        run = runs.get(month, month)
        if run not in replies:
            try:
                replies[run] = api.months(feed, run)
            except RequestFailed as failure:
                replies[run] = failure
        if isinstance(reply := replies[run], RequestFailed):
            raise reply
        return composed(reply.get(f"{month.first:%Y-%m}"), check)

    requests = sum(api.requests(feed, run) for run in set(runs.values())) * api.can_ask
    with Progress(order, api.service, requests) as progress:
        api.on_reply = progress.advance
        for month in reversed(_months(order, wanted)):
            fetcher.fetch(_report(order, feed, month, partial(fetch, month)))
    found = fetcher.finish(KEY_REMEDY if api.lacks_key else RETRY_LATER, f" in {feed.name}")
    return Download(found.files, found.notes + [KEY_REMEDY] * api.lacks_key)


def _fetcher(order: Order, wanted: Span) -> Fetcher:
    return Fetcher(order, wanted, lambda data, name: _feed_and_rows(order, data, name)[1], clock="UTC")


def _months(order: Order, wanted: Span) -> list[Span]:
    """Return the UTC months that hold the wanted days. A delivery day ends on the next UTC day."""
    last_hour = end_of(wanted.last, order.market.clock) - np.timedelta64(1, "h")
    return Span(wanted.first, pd.Timestamp(last_hour).date()).months() if wanted.days() else []


def _report(order: Order, feed: Feed, month: Span, fetch: Fetch = lambda check: None) -> RemoteFile:
    name = f"{feed.name}_{order.market.area.replace(' ', '-')}_{month.first:%Y-%m}.csv"
    return RemoteFile(month, ((name, fetch),), REVISED_FOR_DAYS[feed])


def _unsettled_runs(order: Order, fetcher: Fetcher, feed: Feed, wanted: Span) -> dict[Span, Span]:
    months = _months(order, wanted)
    return _runs([month for month in months if not fetcher.is_final(_report(order, feed, month))])


def _runs(months: list[Span]) -> dict[Span, Span]:
    """Map each month to the unbroken run of months, within its year, that it belongs to."""
    groups: list[list[Span]] = []
    for month in months:
        if groups and month.first.month != 1 and groups[-1][-1].last + timedelta(1) == month.first:
            groups[-1].append(month)
        else:
            groups.append([month])
    return {month: Span(group[0].first, group[-1].last) for group in groups for month in group}


def _from_folder(order: Order, wanted: Span) -> Download:
    """Find the order's exports in a folder by their columns, since their names are their owner's choice."""
    found, others, faults = [], [], []
    for path in mirror.listing(order):
        try:
            with path.open("rb") as file:
                fields = formats.fields_of(file.read(formats.SNIFFED_BYTES))
            feed = formats.feed_of(fields)
            if feed in FEEDS[order.target]:
                if days := _days(_feed_and_rows(order, path.read_bytes(), path.name)[1].observed(), order):
                    found.append((path, Span(days[0], days[-1])))
                else:
                    others.append(f"{path.name} (no rows for {order.market.area})")
            elif FORECAST_FIELD not in fields and not any(feed in feeds for feeds in FEEDS.values()):
                others.append(f"{path.name} ({feed.label})" if feed else path.name)
        except (BadFile, OSError) as error:
            cause = f"cannot be read ({error.strerror})" if isinstance(error, OSError) else error
            faults.append(f"{path} {cause}; it was left out.")
    remedy = f"Add a Data Miner export of {FEEDS[order.target][0].name} for {order.market.area}."
    taken = mirror.take(order, wanted, found, others, " ".join([*faults[:3], remedy]))
    return Download(taken.files, taken.notes + faults)
