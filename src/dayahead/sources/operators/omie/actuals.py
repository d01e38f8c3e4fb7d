"""Spain and Portugal: day-ahead prices from OMIE. Spanish load is Red Eléctrica's."""

import re
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators import ree
from dayahead.sources.operators.omie.formats import MEMBER, price_days
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import Fetcher, Report, from_url
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.rows import BadFile, Rows, as_frame, parse_each
from dayahead.sources.transport.spans import Span

ROOT = "https://www.omie.es"
DEFAULT_FIRST = date(2018, 1, 1)  # earlier years cost a request a day
AREAS = {"ES": date(1998, 1, 1), "PT": date(2007, 7, 1)}
FIRST_ARCHIVE_YEAR = 2018
FIRST_DAILY_NAME = date(2023, 1, 1)
VERSIONS = range(1, 6)  # a reissue takes the next number, and the earlier ones vanish
REVISED_FOR_DAYS = 3
MISSES_IN_A_HOLE = 5  # after this many days in a row without a file, only each day's usual name is tried

ARCHIVE = re.compile(r"marginalpdbc_(?P<year>20\d\d)\.zip", re.IGNORECASE)
PRICE_AND_ENERGY = re.compile(
    r"INT_PBC_EV_H_1_(?P<hourly>60M_)?(?P<day>\d\d)_(?P<month>\d\d)_(?P<year>\d{4})_[\d_]{10}\.TXT",
    re.IGNORECASE,
)


def download(order: Order) -> Download:
    area = order.market.area
    if area not in AREAS:
        raise InputError(f"OMIE has no area {area!r}. Set markets.{order.market.name}.area to ES or PT.")
    if order.target == "load":
        return ree.download(order)
    wanted = spans.possible(order, AREAS[area])
    if mirror.is_folder(order):
        return _from_folder(order, wanted)
    fetcher, misses = Fetcher(order, wanted, partial(_fetched_rows, area)), 0
    with Client() as client:
        for year in reversed(wanted.years()):
            days = [_daily_report(order, client, day) for day in reversed(year.within(wanted).days())]
            # Daily names give way to an archive some time after their year, and nothing says when.
            if FIRST_ARCHIVE_YEAR <= year.first.year < spans.today(order).year:
                tries = 0 if all(map(fetcher.is_final, days)) else None
                if fetcher.fetch(_archive_report(order, client, year), tries):
                    continue
            for report in days:
                found = fetcher.fetch(report, tries=1 if misses >= MISSES_IN_A_HOLE else None)
                misses = 0 if found else misses + 1
    return fetcher.finish()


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


def _fetched_rows(area: str, data: bytes, name: str) -> Rows:
    """Enough to tell which days a file reaches: the step is that of its last day."""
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


def _archive_report(order: Order, client: Client, year: Span) -> Report:
    name = f"marginalpdbc_{year.first.year}.zip"
    return Report(year, (from_url(client, name, _url(order, name, year.first)),), REVISED_FOR_DAYS)


def _daily_report(order: Order, client: Client, day: date) -> Report:
    names = [f"marginalpdbc_{day:%Y%m%d}.{version}" for version in VERSIONS if day >= FIRST_DAILY_NAME]
    names.append(f"INT_PBC_EV_H_1_{day:%d_%m_%Y}_{day:%d_%m_%Y}.TXT")
    routes = tuple(from_url(client, name, _url(order, name, day), Span(day, day)) for name in names)
    return Report(Span(day, day), routes, REVISED_FOR_DAYS)


def _from_folder(order: Order, wanted: Span) -> Download:
    found, others = [], []
    for path in mirror.listing(order):
        if known := _rank_and_span(path.name):
            found.append((*known, path))
        elif not ree.FILE_NAME.fullmatch(path.name):
            others.append(path.name)
    life = Span(AREAS[order.market.area], date.max)
    files = [(path, span) for _, span, path in sorted(found) if span.meets(life)]
    remedy = "Add OMIE's files marginalpdbc_YYYYMMDD.1 or marginalpdbc_YYYY.zip."
    return mirror.take(order, wanted, files, others, remedy)


def _rank_and_span(name: str) -> tuple[int, Span] | None:
    """Of two files for one day, the higher rank is used."""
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
