"""Spain and Portugal: day-ahead prices from OMIE. Spanish load is Red Eléctrica's."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators import ree
from dayahead.sources.operators.omie.formats import MEMBER, price_days
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import Fetcher, RemoteFile, from_url
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.probe import Probe, probe_files
from dayahead.sources.transport.progress import Progress
from dayahead.sources.transport.rows import BadFile, Rows, as_frame, parse_each
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span

ROOT = "https://www.omie.es"
SERVICE = Service("OMIE", seconds=0.5, at_once=4)
DEFAULT_FIRST = date(2018, 1, 1)  # earlier years cost a request a day
AREAS = {"ES": date(1998, 1, 1), "PT": date(2007, 7, 1)}
FIRST_ARCHIVE_YEAR = 2018
FIRST_DAILY_NAME = date(2023, 1, 1)
VERSIONS = range(1, 6)  # a reissue takes the next number, and the earlier ones vanish
VERSIONS_SEEN = 3  # the highest in four years of files
REVISED_FOR_DAYS = 3
MISSES_IN_A_HOLE = 5  # after this many days in a row without a file, only each day's usual name is tried

SAVED_REPLIES = (".xml", ".json")  # of the European services, which read them under any name
ARCHIVE = re.compile(r"marginalpdbc_(?P<year>20\d\d)\.zip", re.IGNORECASE)
PRICE_AND_ENERGY = re.compile(
    r"INT_PBC_EV_H_1_(?P<hourly>60M_)?(?P<day>\d\d)_(?P<month>\d\d)_(?P<year>\d{4})_[\d_]{10}\.TXT",
    re.IGNORECASE,
)

Year = tuple[RemoteFile | None, list[RemoteFile]]  # its archive, if it may have one, and its wanted days


def download(order: Order) -> Download:
    wanted = _wanted(order)
    if order.target == "load":
        return ree.download(order)
    if mirror.is_folder(order):
        return _from_folder(order, wanted)
    fetcher, misses = _fetcher(order), 0

    def fetch_day(report: RemoteFile) -> bool:
        nonlocal misses
        found = fetcher.fetch(report, tries=1 if misses >= MISSES_IN_A_HOLE else None)
        misses = 0 if found else misses + 1
        return found

    with Client(service=SERVICE, order=order) as client:
        years = _years(order, client)
        with Progress(order, SERVICE, _requests(fetcher, years)) as progress:
            for archive, days in years:
                if archive:
                    ask = not fetcher.is_final(archive) and not all(map(fetcher.is_final, days))
                    found = fetcher.fetch(archive, tries=int(ask))
                    progress.advance(ask and found, requests=int(ask))
                    if found:
                        continue
                fetcher.fetch_all(days, progress, fetch_day)
    return fetcher.finish()


def workload(order: Order) -> DownloadEstimate:
    if order.target == "load":
        return ree.workload(order)
    return SERVICE.workload(_requests(_fetcher(order), _years(order, Client())))


def probe(order: Order) -> Probe:
    _wanted(order)
    if order.target == "load":
        return ree.probe(order)
    due = spans.last_due(order)
    with Client(service=SERVICE, probing=True) as client:
        days = [_daily_report(order, client, day) for day in (due, due - timedelta(1))]
        usual = [replace(day, routes=day.routes[:VERSIONS_SEEN]) for day in days]
        return probe_files(usual, partial(_fetched_rows, order.market.area))


def parse(files: list[Path], order: Order) -> Readings:
    if order.target == "load":
        return ree.parse(files, order)
    parsed, notes = parse_each(files, lambda data, _: price_days(data), order)
    area = order.market.area
    # A later file replaces a whole day: its hours and its quarter-hours must never both stay.
    by_day: dict[date, Rows] = {}
    archived: set[date] = set()
    for path, (days, faults) in parsed.items():
        by_day |= {day: areas[area] for day, areas in days.items() if area in areas}
        notes += [f"In {path}, {fault}; it was left out." for fault in faults[:3]]
        if archive := ARCHIVE.match(path.name):
            archived.update(spans.year(int(archive["year"])).within(Span(order.first, order.last)).days())
    if not by_day:
        raise InputError(f"The files have no prices for {area}. Its own prices begin on {AREAS[area]}.")
    if lacking := archived - set(by_day):
        notes.append(f"{spans.subject(order)}: the yearly archives lack {spans.named(lacking)}.")
    return Readings({"price": as_frame(list(by_day.values()))}, notes)


def _wanted(order: Order) -> Span:
    area = order.market.area
    if area not in AREAS:
        raise InputError(f"OMIE has no area {area!r}. Set markets.{order.market.name}.area to ES or PT.")
    return spans.possible(order, AREAS[area])


def _fetcher(order: Order) -> Fetcher:
    return Fetcher(order, _wanted(order), partial(_fetched_rows, order.market.area), service=SERVICE)


def _years(order: Order, client: Client) -> list[Year]:
    """Return each year's archive and daily files, newest first. Nothing says which of the two is online."""
    wanted, years = _wanted(order), []
    for year in reversed(wanted.years()):
        may_be_archived = FIRST_ARCHIVE_YEAR <= year.first.year < spans.today(order).year
        archive = _archive_report(order, client, year) if may_be_archived else None
        years.append((archive, [_daily_report(order, client, day) for day in year.within(wanted).days()]))
    return years


def _requests(fetcher: Fetcher, years: list[Year]) -> int:
    count = 0
    for archive, days in years:
        if archive and fetcher.is_final(archive):
            continue
        by_day = fetcher.workload(days).requests
        if archive and archive.span.last < FIRST_DAILY_NAME:
            count += bool(by_day)
        else:
            count += by_day + bool(by_day and archive)
    return count


def _fetched_rows(area: str, data: bytes, name: str) -> Rows:
    """Parse a file well enough to tell which days it reaches. The step is that of its last day."""
    parts = [areas[area] for areas in price_days(data)[0].values() if area in areas]
    if not parts:
        raise BadFile(f"has no prices for {area}")
    start, value = np.concatenate([p.start for p in parts]), np.concatenate([p.value for p in parts])
    return Rows(start, parts[-1].minutes, value)


def _url(order: Order, name: str, day: date) -> str:
    if order.mirror:
        return under(order.mirror, name)
    if name.startswith("marginalpdbc"):
        return f"{ROOT}/es/file-download?parents=marginalpdbc&filename={name}"
    return f"{ROOT}/sites/default/files/dados/AGNO_{day:%Y}/MES_{day:%m}/TXT/{name}"


def _fetch(
    order: Order, client: Client, name: str, day: date, check: Callable[[bytes], object]
) -> bytes | None:
    """Fetch a daily file. Its address is made only now, as most names are never asked for."""
    return client.get(_url(order, name, day), check, period=Span(day, day))


def _archive_report(order: Order, client: Client, year: Span) -> RemoteFile:
    name = f"marginalpdbc_{year.first.year}.zip"
    return RemoteFile(year, (from_url(client, name, _url(order, name, year.first)),), REVISED_FOR_DAYS)


def _daily_report(order: Order, client: Client, day: date) -> RemoteFile:
    names = [f"marginalpdbc_{day:%Y%m%d}.{version}" for version in VERSIONS if day >= FIRST_DAILY_NAME]
    names.append(f"INT_PBC_EV_H_1_{day:%d_%m_%Y}_{day:%d_%m_%Y}.TXT")
    routes = tuple((name, partial(_fetch, order, client, name, day)) for name in names)
    return RemoteFile(Span(day, day), routes, REVISED_FOR_DAYS)


def _from_folder(order: Order, wanted: Span) -> Download:
    found, others = [], []
    for path in mirror.listing(order):
        if known := _rank_and_span(path.name):
            found.append((*known, path))
        elif not ree.FILE_NAME.fullmatch(path.name) and path.suffix.lower() not in SAVED_REPLIES:
            others.append(path.name)
    life = Span(AREAS[order.market.area], date.max)
    files = [(path, span) for _, span, path in sorted(found) if span.meets(life)]
    remedy = "Add OMIE's files marginalpdbc_YYYYMMDD.1 or marginalpdbc_YYYY.zip."
    return mirror.take(order, wanted, files, others, remedy)


def _rank_and_span(name: str) -> tuple[int, Span] | None:
    """Return a file's rank and days from its name. Of two files for one day, the higher rank is used."""
    try:
        if match := MEMBER.fullmatch(name):
            day = date.fromisoformat(match["day"])
            return int(match["version"]), Span(day, day)
        if match := ARCHIVE.fullmatch(name):
            return 0, spans.year(int(match["year"]))
        if match := PRICE_AND_ENERGY.fullmatch(name):
            day = date(int(match["year"]), int(match["month"]), int(match["day"]))
            return -2 if match["hourly"] else -1, Span(day, day)
    except ValueError:
        pass
    return None
