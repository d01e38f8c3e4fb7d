"""AEMO's median forecast of operational demand: a run every half hour, for all regions, eight days ahead.

Stamps are the ends of intervals, on UTC+10 all year. A file's name ends with the time it was made.
"""

import io
import re
import zipfile
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta, timezone
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators import issued_forecasts
from dayahead.sources.operators.issued_forecasts import Collector, IssueCandidates, Issues, Listing
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.progress import Progress
from dayahead.sources.transport.rows import BadFile, Rows, csv_columns
from dayahead.sources.transport.service import DownloadEstimate, Rate, Service
from dayahead.sources.transport.time_budget import GIVE_UP_SECONDS, SILENCE_SECONDS

ROOT = "https://nemweb.com.au"
CURRENT = "Reports/Current/Operational_Demand/FORECAST_HH"  # each run of the last 60 days
ARCHIVE = "Reports/Archive/Operational_Demand/FORECAST_HH"  # a year of weeks, each a zip of 7 MB of runs
DEFAULT_FIRST = date(2025, 1, 1)
# NEMWeb answers a burst of requests with 403.
SERVICE = Service(
    "AEMO", rate=Rate(3, 1), passing=(403,), timeout=SILENCE_SECONDS, give_up_after=GIVE_UP_SECONDS
)
CURRENT_DAYS, ARCHIVE_DAYS = 60, 390
SECONDS_A_WEEK = 3.0
CLOCK = timezone(timedelta(hours=10))
TIME_TO_APPEAR = timedelta(minutes=10)  # after it is made; usually five
USABLE = timedelta(hours=24)  # the age at a cut-off up to which a run is fetched
FRESH = timedelta(hours=3)  # and up to which a stored one spares a look in the archive
REACH = timedelta(9)
MAX_UNPACKED = 10_000_000  # a run is 0.25 MB
RUN = re.compile(r"PUBLIC_FORECAST_OPERATIONAL_DEMAND_HH_\d{12}_(?P<made>\d{14})\.(?:zip|csv)", re.IGNORECASE)
LISTED_RUN = re.compile(
    rf"(?P<listed>[a-z]+ \d\d?, \d{{4}} \d\d?:\d\d [AP]M)\s+\d+ <A [^>]*>(?P<name>{RUN.pattern})",
    re.IGNORECASE,
)
WEEK = re.compile(r"PUBLIC_FORECAST_OPERATIONAL_DEMAND_HH_(?P<sunday>\d{8})\.zip", re.IGNORECASE)
COLUMNS = {
    "REGIONID": pa.string(),
    "INTERVAL_DATETIME": pa.timestamp("s"),
    "OPERATIONAL_DEMAND_POE50": pa.float64(),
}


def download(order: Order) -> Download:
    if mirror.is_folder(order):
        remedy = "Add AEMO's files PUBLIC_FORECAST_OPERATIONAL_DEMAND_HH_*.zip."
        return issued_forecasts.from_folder(order, _in_range(mirror.listing(order), order), remedy)
    service = replace(SERVICE, rate=None) if order.mirror else SERVICE
    with Client(service=service, order=order) as client:
        collector = Collector(order, service, client, partial(_issues, order))
        try:
            if cutoffs := _cutoffs_online(order):
                listing = Listing.of(client, order, ROOT, CURRENT)
                choices = _listed_choices(listing.text, cutoffs)
                collector.collect(listing, choices)
                _from_archive(order, client, collector, [one.cutoff for one in choices if not one.names])
        except RequestFailed as failure:
            collector.budget.failed(failure)
    files = _in_range(issued_forecasts.files_in(order.raw), order)
    return collector.finish(files, "AEMO lists no forecast for those days, and keeps them for only a year")


def parse(files: list[Path], order: Order) -> Readings:
    return issued_forecasts.read_issues(files, partial(_issues, order), order)


def probe(order: Order) -> Probe:
    with Client(service=SERVICE, probing=True) as client:
        listing = Listing.of(client, order, ROOT, CURRENT)
        if not (runs := _by_time(match[0] for match in RUN.finditer(listing.text))):
            return Probe()
        name = runs[-1][1]
        body = listing.fetch(client, name, partial(_issues, order))
    return issued_forecasts.probe_of(_issues(order, body, name), name)


def workload(order: Order) -> DownloadEstimate:
    lacking = _lacking(order, _cutoffs_online(order))
    recent = sum(order.now - cutoff <= timedelta(CURRENT_DAYS) for cutoff in lacking)
    weeks = (len(lacking) - recent) // 7
    runs = SERVICE.workload(recent + bool(lacking))
    return DownloadEstimate(runs.requests + weeks, runs.seconds + weeks * SECONDS_A_WEEK)


def _cutoffs_online(order: Order) -> list[datetime]:
    """Return the cut-offs whose runs may still be online. The present stands for any still to come."""
    oldest = date.min if order.mirror else spans.today(order) - timedelta(ARCHIVE_DAYS)
    days = [day for day in issued_forecasts.issue_days(order).days() if day >= oldest]
    return sorted({min(issued_forecasts.cutoff_for(order, day), order.now + TIME_TO_APPEAR) for day in days})


def _stamp(digits: str) -> datetime | None:
    try:
        return datetime.fromisoformat(f"{digits[:8]}T{digits[8:] or '00'}").replace(tzinfo=CLOCK)
    except ValueError:
        return None


def _issued(name: str) -> datetime | None:
    made = _stamp(match["made"]) if (match := RUN.fullmatch(name)) else None
    return made and made + TIME_TO_APPEAR


def _by_time(names: Iterable[str]) -> list[tuple[datetime, str]]:
    return sorted((issued, name) for name in set(names) if (issued := _issued(name)))


def _choices(names: Iterable[str], cutoffs: list[datetime], age: timedelta = USABLE) -> list[IssueCandidates]:
    runs = _by_time(names)
    times = [issued for issued, _ in runs]
    fresh = (runs[bisect_left(times, cutoff - age) : bisect_right(times, cutoff)] for cutoff in cutoffs)
    return [
        IssueCandidates(cutoff, [name for _, name in own[::-1]])
        for cutoff, own in zip(cutoffs, fresh, strict=True)
    ]


def _listed_choices(listing: str, cutoffs: list[datetime]) -> list[IssueCandidates]:
    """Return each cut-off's candidates, without the runs that reached the server only after it."""
    appeared = {}
    for row in LISTED_RUN.finditer(listing):
        with suppress(ValueError):
            listed = datetime.strptime(row["listed"], "%B %d, %Y %I:%M %p").replace(tzinfo=CLOCK)
            # A much later time is that of a copy, as when the server is moved.
            if (issued := _issued(row["name"])) and listed - issued < USABLE:
                appeared[row["name"]] = listed
    return [
        IssueCandidates(cutoff, [name for name in names if appeared.get(name, cutoff) <= cutoff])
        for cutoff, names in _choices([match[0] for match in RUN.finditer(listing)], cutoffs)
    ]


def _lacking(order: Order, cutoffs: list[datetime]) -> list[datetime]:
    held = [path.name for path in issued_forecasts.files_in(order.raw)]
    return [choice.cutoff for choice in _choices(held, cutoffs, FRESH) if not choice.names]


def _in_range(paths: list[Path], order: Order) -> list[Path]:
    first, last = order.first - REACH, order.last
    return [path for path in paths if (issued := _issued(path.name)) and first <= issued.date() <= last]


def _from_archive(order: Order, client: Client, collector: Collector, unlisted: list[datetime]) -> None:
    """Fetch the weekly archives, and store only the runs that a cut-off needs."""
    if not (lacking := _lacking(order, unlisted)) or not collector.budget.may_go_on():
        return
    folder = under(order.mirror or ROOT, f"{ARCHIVE}/")
    try:
        page = client.get(folder, lambda body: None, page=True) or b""
    except RequestFailed as failure:
        collector.budget.failed(failure, newest=False)
        return
    weeks = {
        match[0]: own
        for match in WEEK.finditer(page.decode(errors="replace"))
        if (start := _stamp(match["sunday"]))
        and (own := [cutoff for cutoff in lacking if start < cutoff <= start + timedelta(7)])
    }
    with Progress(order, replace(SERVICE, seconds=SECONDS_A_WEEK), len(weeks)) as progress:
        for week in sorted(weeks, reverse=True):
            if not collector.budget.may_go_on():
                return
            unpack = partial(_runs_of_week, order, weeks[week])
            try:
                body = client.get(under(folder, week), unpack)
            except RequestFailed as failure:
                collector.budget.failed(failure, newest=False)
                continue
            for name, data in unpack(body).items() if body else ():
                collector.keep(name, data)
            progress.advance(bool(body))


def _runs_of_week(order: Order, cutoffs: list[datetime], week: bytes) -> dict[str, bytes]:
    members = _members(week)
    runs = {names[0]: _member(week, names[0]) for _, names in _choices(members, cutoffs) if names}
    for name, data in runs.items():
        _issues(order, data, name)
    return runs


def _members(archive: bytes) -> list[str]:
    try:
        return zipfile.ZipFile(io.BytesIO(archive)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise BadFile("is damaged or cut short (not a whole zip file)") from None


def _member(archive: bytes, name: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(archive)).open(name) as file:
            return file.read(MAX_UNPACKED)
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError):
        raise BadFile("is a damaged zip file") from None


def _issues(order: Order, data: bytes, name: str) -> Issues:
    if name.lower().endswith(".zip"):
        data = b"".join(_member(data, member) for member in _members(data)[:1])
    if b"END OF REPORT" not in data[-200:]:
        raise BadFile("is cut short, or is not an AEMO report")
    # The "I" row names the columns of the "D" rows. With dashes, the stamps are ISO 8601.
    lines = [line for line in data.replace(b"/", b"-").splitlines() if line.startswith((b"I,", b"D,"))]
    table = csv_columns(b"\n".join(lines), COLUMNS).drop_null()
    table = table.filter(pc.equal(table["REGIONID"], order.market.area))
    if not len(table) or (issued := _issued(name)) is None:
        raise BadFile(f"has no forecast for {order.market.area}")
    starts = table["INTERVAL_DATETIME"].to_numpy() - np.timedelta64(600 + 30, "m")
    rows = Rows(starts, 30, table["OPERATIONAL_DEMAND_POE50"].to_numpy())
    return Issues(rows, np.full(len(starts), int(issued.timestamp()), "datetime64[s]"))
