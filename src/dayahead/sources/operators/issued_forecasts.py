"""Operators' forecasts, which come in many issues and are soon deleted. Each one fetched is kept for ever."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.spec import ForecastSpec
from dayahead.errors import DownloadError, InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.http import Client, host_of, under
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.progress import Progress
from dayahead.sources.transport.raw_store import RawStore
from dayahead.sources.transport.rows import BadFile, Rows, as_frame, end_of, midnight, parse_each
from dayahead.sources.transport.service import Service
from dayahead.sources.transport.spans import Span, for_days
from dayahead.sources.transport.time_budget import DownloadBudget


class Issues(NamedTuple):
    rows: Rows
    issued: NDArray[np.datetime64]  # for each row, when it was public, in UTC

    def in_time_for(self, cutoff: datetime) -> bool:
        return bool((self.issued <= np.datetime64(cutoff.astimezone(UTC).replace(tzinfo=None))).all())


IssueParser = Callable[[bytes, str], Issues]  # from a file's content and its name


class IssueCandidates(NamedTuple):
    """The files that may be the issue in force at a cut-off, newest first."""

    cutoff: datetime
    names: list[str]


def cutoff_for(order: Order, day: date) -> datetime:
    return ForecastSpec(market=order.market, target=order.target, cutoff=order.cutoff).cutoff_time(day)


def issue_days(order: Order) -> Span:
    """Return the days whose forecasts reach into the order."""
    return Span(order.first - timedelta(order.horizon - 1), order.last)


def files_in(folder: Path) -> list[Path]:
    return sorted(folder.iterdir()) if folder.is_dir() else []


def from_folder(order: Order, files: list[Path], remedy: str) -> Download:
    if not files:
        raise InputError(f"The mirror {order.mirror} has no operator's forecast{for_days(order)}. {remedy}")
    return Download(files)


def read_issues(files: Sequence[Path], parser: IssueParser, order: Order) -> Readings:
    parsed, notes = parse_each(files, parser, order)
    start, end = midnight(order.first, order.market.clock), end_of(order.last, order.market.clock)
    if not any(((rows.observed() >= start) & (rows.observed() < end)).any() for rows, _ in parsed.values()):
        raise DownloadError(f"the operator's forecasts have no values for {Span(order.first, order.last)}.")
    return Readings({order.name: _as_readings(list(parsed.values()))}, notes)


def read_zones(
    files: Sequence[Path], parser: Callable[[bytes, str], dict[str, Issues]], order: Order
) -> Readings:
    """Read files that hold the forecasts of several zones, into a column for each zone."""
    parsed, notes = parse_each(files, parser, order)
    zones = sorted({zone for part in parsed.values() for zone in part})
    parts = {zone: [part[zone] for part in parsed.values() if zone in part] for zone in zones}
    return Readings({zone: _as_readings(own) for zone, own in parts.items()}, notes)


def probe_of(issues: Issues, note: str = "") -> Probe:
    return Probe.of_readings(_as_readings([issues]), note)


def _as_readings(parts: list[Issues]) -> pd.DataFrame:
    issued = np.concatenate([part.issued for part in parts], dtype="datetime64[us]")
    return as_frame([part.rows for part in parts]).assign(issued=pd.DatetimeIndex(issued, tz="UTC"))


class Listing(NamedTuple):
    """A folder of the operator's web server."""

    url: str
    text: str

    @classmethod
    def of(cls, client: Client, order: Order, root: str, folder: str) -> "Listing":
        """Fetch a folder's listing. A mirror may have the operator's folders, or all files at its root."""
        for path in (f"{folder}/", "") if order.mirror else (f"{folder}/",):
            url = under(order.mirror or root, path)
            if (page := client.get(url, lambda body: None, page=True)) is not None:
                return cls(url, page.decode(errors="replace"))
        raise RequestFailed(f"{host_of(url)} has no listing of {folder} (404)", 404)

    def fetch(self, client: Client, name: str, parser: IssueParser) -> bytes:
        """Fetch a listed file, and check that it parses."""
        if (body := client.get(under(self.url, name), lambda data: parser(data, name))) is None:
            raise RequestFailed(f"{name} is listed, but absent (404)", 404)
        return body


class Collector:
    """Fetches, from a listed folder, the issue in force at each cut-off. An issue never changes."""

    def __init__(self, order: Order, service: Service, client: Client, parser: IssueParser):
        self._order, self._service, self._client, self._parser = order, service, client, parser
        self._store = RawStore(order.raw)
        self._notes: list[str] = []
        self.budget = DownloadBudget(order, service.name)

    def collect(self, listing: Listing, choices: list[IssueCandidates]) -> None:
        """Fetch each cut-off's issue, the latest first, since it matters most if the service fails."""
        choices = sorted((choice for choice in choices if choice.names), reverse=True)
        lacking = {choice.names[0] for choice in choices if not (self._order.raw / choice.names[0]).exists()}
        with Progress(self._order, self._service, len(lacking)) as progress:
            for cutoff, names in choices:
                for name in names:
                    newest = cutoff == choices[0].cutoff
                    issues = self._held(name) or self._fetched(listing, name, progress, newest)
                    # A listing's times only guide the choice; the file says when it was made.
                    if issues and issues.in_time_for(cutoff):
                        break
                    if not issues and not self.budget.may_go_on():
                        return

    def keep(self, name: str, data: bytes) -> None:
        if note := self._store.keep(name, data, self._parser, self._order.now, final=True):
            self._notes.append(note)

    def finish(self, files: list[Path], why_none: str) -> Download:
        if not files:
            raise self.budget.nothing(why_none)
        return Download(files, [*self.budget.notes(), *self._notes])

    def _held(self, name: str) -> Issues | None:
        try:
            return self._parser((self._order.raw / name).read_bytes(), name)
        except (OSError, BadFile):
            return None

    def _fetched(self, listing: Listing, name: str, progress: Progress, newest: bool) -> Issues | None:
        if not self.budget.may_go_on():
            return None
        try:
            body = listing.fetch(self._client, name, self._parser)
        except RequestFailed as failure:
            self.budget.failed(failure, newest)
            return None
        self.keep(name, body)
        progress.advance()
        return self._parser(body, name)
