"""IESO's forecast of Ontario demand, from the Adequacy report: a file for each delivery day and version.

Only numbered versions are fetched. The name without one is the last, made late on the day itself.
"""

import re
from collections import defaultdict
from datetime import date, datetime, timedelta, timezone
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators import issued_forecasts
from dayahead.sources.operators.ieso.actuals import ROOT
from dayahead.sources.operators.issued_forecasts import Collector, IssueCandidates, Issues, Listing
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.http import Client
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.rows import BadFile, Rows, excerpt, xml_root
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span
from dayahead.sources.transport.time_budget import GIVE_UP_SECONDS, SILENCE_SECONDS

DEFAULT_FIRST = date(2025, 5, 1)
FOLDER = "Adequacy3"
SERVICE = Service("IESO", timeout=SILENCE_SECONDS, give_up_after=GIVE_UP_SECONDS)
CLOCK = timezone(timedelta(hours=-5))  # of hours, stamps and listings, all year
TIME_TO_APPEAR = timedelta(minutes=5)  # after CreatedAt
USUALLY_KEPT_DAYS, LONGEST_KEPT_DAYS = 45, 100
# ForecastOntDemand takes the hour's peak while demand climbs, so the average is the better match.
MEASURES = ("AverageDemand", "ForecastOntDemand")
FILE_NAME = re.compile(
    r"PUB_Adequacy\d_(?P<day>20\d{6})(?:_v(?P<version>\d+))?(?:\.\w+)?\.xml", re.IGNORECASE
)
LISTED_TIME = re.compile(r"\d\d-[A-Za-z]{3}-\d{4} \d\d:\d\d")


class Version(NamedTuple):
    listed: datetime | None  # a mirror's listing may have no times
    number: int
    name: str


def download(order: Order) -> Download:
    if mirror.is_folder(order):
        files = _in_range(mirror.listing(order), order)
        return issued_forecasts.from_folder(order, files, "Add IESO's files PUB_Adequacy3_YYYYMMDD_vN.xml.")
    with Client(service=SERVICE, order=order) as client:
        collector = Collector(order, SERVICE, client, _issues)
        try:
            if order.mirror or _online(order, LONGEST_KEPT_DAYS).days():
                listing = Listing.of(client, order, ROOT, FOLDER)
                collector.collect(listing, _choices(_versions(listing.text), order))
        except RequestFailed as failure:
            collector.budget.failed(failure)
    return collector.finish(
        _in_range(issued_forecasts.files_in(order.raw), order),
        f"IESO lists no forecast made in time for those days; it keeps about {USUALLY_KEPT_DAYS} days",
    )


def parse(files: list[Path], order: Order) -> Readings:
    return issued_forecasts.read_issues(files, _issues, order)


def probe(order: Order) -> Probe:
    with Client(service=SERVICE, probing=True) as client:
        listing = Listing.of(client, order, ROOT, FOLDER)
        versions = _versions(listing.text)
        if not (days := [day for day in versions if day <= order.last]):
            return Probe()
        name = versions[max(days)][0].name
        body = listing.fetch(client, name, _issues)
    return issued_forecasts.probe_of(_issues(body, name), name)


def workload(order: Order) -> DownloadEstimate:
    held = {_day_of(path.name) for path in issued_forecasts.files_in(order.raw)}
    online = _online(order, USUALLY_KEPT_DAYS).days()
    return SERVICE.workload(bool(online) + order.horizon * len(set(online) - held))


def _online(order: Order, kept_days: int) -> Span:
    return Span(order.first, order.last).within(Span(spans.today(order) - timedelta(kept_days), date.max))


def _day_of(name: str) -> date | None:
    try:
        return date.fromisoformat(match["day"]) if (match := FILE_NAME.fullmatch(name)) else None
    except ValueError:
        return None


def _in_range(paths: list[Path], order: Order) -> list[Path]:
    return [path for path in paths if (day := _day_of(path.name)) and order.first <= day <= order.last]


def _versions(listing: str) -> dict[date, list[Version]]:
    """Return each delivery day's listed versions, newest first. A row has its link before its time."""
    rows = [(FILE_NAME.search(row), LISTED_TIME.search(row)) for row in re.split("(?i)href=", listing)[1:]]
    numbered = [(name, stamp and stamp[0]) for name, stamp in rows if name and name["version"]]
    times = pd.to_datetime([stamp for _, stamp in numbered], format="%d-%b-%Y %H:%M", errors="coerce")
    versions: dict[date, list[Version]] = defaultdict(list)
    for (name, _), listed in zip(numbered, times.tz_localize(CLOCK).to_pydatetime(), strict=True):
        if day := _day_of(name[0]):
            versions[day].append(Version(None if pd.isna(listed) else listed, int(name["version"]), name[0]))
    for own in versions.values():
        own.sort(key=lambda one: (one.listed.timestamp() if one.listed else 0, one.number), reverse=True)
    return versions


def _choices(versions: dict[date, list[Version]], order: Order) -> list[IssueCandidates]:
    return [
        IssueCandidates(cutoff, [one.name for one in own if not one.listed or one.listed <= cutoff])
        for day, own in versions.items()
        if order.first <= day <= order.last
        for cutoff in (
            issued_forecasts.cutoff_for(order, day - timedelta(ahead)) for ahead in range(order.horizon)
        )
    ]


def _issues(data: bytes, name: str) -> Issues:
    root = xml_root(data)
    if (demand := root.find("{*}DocBody/{*}ForecastDemand/{*}OntarioDemand")) is None:
        raise BadFile("is not IESO's Adequacy report")
    try:
        created = datetime.fromisoformat(root.findtext("{*}DocHeader/{*}CreatedAt", "").strip())
        day = date.fromisoformat(root.findtext("{*}DocBody/{*}DeliveryDate", "").strip())
        by_hour = max((_by_hour(demand, measure) for measure in MEASURES), key=len)
    except ValueError as error:
        raise BadFile(f"has a date, hour or value that cannot be read ({excerpt(str(error))})") from None
    if day != _day_of(name):
        raise BadFile(f"is for {day}, not the day in its name")
    if not by_hour or not set(by_hour) <= set(range(1, 25)):
        raise BadFile("has no demand for the hours 1 to 24")
    midnight = int(datetime.combine(day, datetime.min.time(), CLOCK).timestamp())
    starts = (midnight + 3600 * (np.array(list(by_hour)) - 1)).astype("datetime64[s]")
    issued = created.replace(tzinfo=created.tzinfo or CLOCK) + TIME_TO_APPEAR
    rows = Rows(starts, 60, np.array(list(by_hour.values())))
    return Issues(rows, np.full(len(starts), int(issued.timestamp()), "datetime64[s]"))


def _by_hour(demand: Any, measure: str) -> dict[int, float]:
    """Return a measure's values by hour ending."""
    return {
        int(hour.findtext("{*}DeliveryHour", "")): float(value)
        for hour in demand.iterfind(f"{{*}}{measure}/{{*}}Demand")
        if (value := hour.findtext("{*}EnergyMW", "").strip())
    }
