"""Incremental download of an operator's reports, with an account of what could not be had."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

from dayahead.core.clock import day_start
from dayahead.core.load_zones import name_in_settings
from dayahead.errors import DownloadError
from dayahead.sources.base import Download, Order
from dayahead.sources.transport.http import Client, RequestFailed
from dayahead.sources.transport.progress import Progress
from dayahead.sources.transport.raw_store import RawStore, StoredFile
from dayahead.sources.transport.rows import BadFile, Parser, Rows, end_of, midnight
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span, gap_notice, last_due, named, subject, today
from dayahead.sources.transport.threads import for_each

RETRY_LATER = "Try again later, or give --mirror a folder of the operator's files."
MOST_CAUSES_NAMED = 4

Fetch = Callable[[Callable[[bytes], object]], bytes | None]  # given the check of a body; None: no such file
FileRoute = tuple[str, Fetch]  # a name to store a report under, and a way to get it


@dataclass(frozen=True)
class RemoteFile:
    """An operator's file for one period, and the ways to get it."""

    span: Span
    routes: tuple[FileRoute, ...]  # tried in turn
    revised_for: int  # days after the period


def from_url(client: Client, name: str, url: str, period: Span | None = None) -> FileRoute:
    return name, partial(client.get, url, period=period)


def composed(body: bytes | None, check: Callable[[bytes], object]) -> bytes | None:
    """Check a file that was made from an API's replies, as a downloaded one would be, and return it."""
    try:
        if body is not None:
            check(body)
    except BadFile as error:
        raise RequestFailed(f"the service sent a reply that {error}") from None
    return body


def pointer_to_check(order: Order) -> str:
    """Return the sentence that ends the message of a failed download."""
    # Files have no market to name; any market's check asks the weather service.
    market = name_in_settings(order.market) if order.market.series else "MARKET"
    return f"`dayahead check {market}` tests each feed."


class Fetcher:
    """Brings the files of one order up to date, and reports the days that could not be had."""

    def __init__(
        self,
        order: Order,
        wanted: Span,
        parser: Parser,
        clock: str | None = None,
        service: Service | None = None,
    ):
        self._order, self._parser, self._service = order, parser, service or Service()
        self._due = Span(wanted.first, min(wanted.last, last_due(order)))
        self._clock = clock or order.market.clock  # on which the reports' spans are counted
        self._store = RawStore(order.raw)
        self._held: list[tuple[date, StoredFile]] = []
        self._covered: set[date] = set()
        self._stale: set[date] = set()
        self._arrived: set[Span] = set()
        self._settled: dict[tuple[str, ...], list[StoredFile]] = {}  # by the names of a report
        self._failed: dict[str, list[Span]] = defaultdict(list)
        self._notes: list[str] = []

    def is_final(self, report: RemoteFile) -> bool:
        return any(held.final for held in self._copies(report))

    def fetch(self, report: RemoteFile, tries: int | None = None) -> bool:
        """Update a file by its first `tries` routes, by default all. Return whether there is a sound copy."""
        copies = self._copies(report)
        if not any(held.final for held in copies) and self._download(
            report, report.routes[:tries], had_copy=bool(copies)
        ):
            copies = self._copies(report)
        for held in sorted(copies, key=lambda held: held.fetched):
            if held.damage:
                self._notes.append(f"{held.path} {held.damage}. It is kept, but was left out.")
            else:
                self._held.append((report.span.first, held))
        sound = any(not held.damage for held in copies)
        if sound:
            self._covered.update(report.span.days())
        return sound

    def workload(self, reports: Iterable[RemoteFile]) -> DownloadEstimate:
        """Estimate `fetch_all` at one request a file, without asking the service."""
        return self._service.workload(sum(not self.is_final(report) for report in reports))

    def fetch_all(
        self,
        reports: Iterable[RemoteFile],
        progress: Progress | None = None,
        fetch: Callable[[RemoteFile], bool] | None = None,
    ) -> None:
        """Fetch files newest first, several at once if allowed. `fetch` replaces the method of that name."""
        self.fetch_batches(([report] for report in reports), progress, fetch)

    def fetch_batches(
        self,
        batches: Iterable[Sequence[RemoteFile]],
        progress: Progress | None = None,
        fetch: Callable[[RemoteFile], bool] | None = None,
    ) -> None:
        """Fetch files as `fetch_all` does, where one request serves a whole batch."""
        unsettled = []
        for batch in sorted(batches, key=lambda batch: batch[0].span, reverse=True):
            if all(map(self.is_final, batch)):
                for_each(batch, self.fetch, 1)
            else:
                unsettled.append(batch)
        shown = progress or Progress(self._order, self._service, len(unsettled))

        def step(batch: Sequence[RemoteFile]) -> None:
            for_each(batch, fetch or self.fetch, 1)
            shown.advance(any(report.span in self._arrived for report in batch))

        with nullcontext() if progress else shown:
            # The first goes alone, so that a service in trouble is not met with a crowd.
            for_each(unsettled[:1], step, 1)
            for_each(unsettled[1:], step, self._service.at_once)

    @property
    def met_no_fault(self) -> bool:
        """Whether the service has answered and never failed, so that a missing file is truly missing."""
        return bool(self._arrived) and not self._failed

    def finish(
        self, remedy: str = RETRY_LATER, why_missing: str = "", lost_before: date = date.min
    ) -> Download:
        """Return the files, and name the gaps. Days before `lost_before` and the oldest file are no gap."""
        what = subject(self._order)
        see_check = pointer_to_check(self._order)
        self._notes.sort()  # they came in the order of the replies
        if not self._held:
            cause = next(iter(self._failed), f"no file is published for those days{why_missing}")
            asked = Span(self._order.first, self._order.last)
            raise DownloadError(
                " ".join([f"No {what} for {asked}: {cause}.", *self._notes[:3], remedy, see_check])
            )
        first_due = min(lost_before, *self._covered)
        missing = {day for day in self._due.days() if day >= first_due} - self._covered
        until = self._newest_end()
        behind = self._falls_short(until)
        notes: list[str] = []

        def note(days: set[date], text: str) -> None:
            newest = behind and self._due.last in days
            notes.append(gap_notice(self._order, f"{what}: {text}", newest))

        for cause, days in self._failed_days().items():
            if lost := days & missing:
                note(lost, f"{named(lost)} could not be downloaded: {cause}.")
            if stale := days & self._stale & self._covered:
                note(stale, f"{named(stale)} could not be refreshed: {cause}. Using the stored files.")
            if not days:
                note(days, f"could not ask for the newest days: {cause}.")
            missing -= days
        notes += [see_check] * bool(notes)
        if missing:
            note(missing, f"no file is published for {named(missing)}{why_missing}.")
        earlier = self._store.superseded()
        in_order = [held.path for _, held in sorted(self._held, key=lambda entry: entry[0])]
        files = [copy for path in in_order for copy in (*earlier.get(path.name, []), path)]
        return Download(files, notes + self._notes, behind=behind, until=until)

    def lacks_newest(self) -> bool:
        """Return whether the files stop short of the end of the last day that is due."""
        return self._falls_short(self._newest_end())

    def _falls_short(self, until: datetime | None) -> bool:
        return until is None or until < day_start(self._due.last + timedelta(1), self._order.market.clock)

    def _newest_end(self) -> datetime | None:
        newest = max(self._held, key=lambda entry: entry[0])[1].path
        try:
            return self._parser(newest.read_bytes(), newest.name).newest_end()
        except (OSError, BadFile):
            return None

    def _failed_days(self) -> dict[str, set[date]]:
        days: dict[str, set[date]] = defaultdict(set)
        for place, (cause, spans) in enumerate(self._failed.items()):
            key = cause if place < MOST_CAUSES_NAMED else "further faults"
            days[key].update(day for span in spans for day in span.within(self._due).days())
        return days

    def _copies(self, report: RemoteFile) -> list[StoredFile]:
        names = tuple(dict.fromkeys(name for name, _ in report.routes))
        if names in self._settled:
            return self._settled[names]
        check = partial(self._rows, report)
        copies = [held for name in names if (held := self._store.look(name, check))]
        if any(held.final for held in copies):
            self._settled[names] = copies
        return copies

    def _download(self, report: RemoteFile, routes: Iterable[FileRoute], had_copy: bool) -> bool:
        failure = None
        for name, fetch in routes:
            try:
                body = fetch(partial(self._rows, report, name=name))
            except RequestFailed as error:
                failure = failure or error
                continue
            if body is not None:
                self._keep(report, name, body)
                self._arrived.add(report.span)
                return True
        if failure:
            self._failed[str(failure)].append(report.span)
            self._stale.update(report.span.days() if had_copy else [])
        return False

    def _keep(self, report: RemoteFile, name: str, body: bytes) -> None:
        rows = self._rows(report, body, name)
        end = rows.newest_end()
        whole = end is not None and end >= day_start(report.span.last + timedelta(1), self._clock)
        past_revision = today(self._order) - report.span.last > timedelta(report.revised_for)
        check, final = partial(self._rows, report), whole and past_revision
        if note := self._store.keep(name, body, check, self._order.now, final, self._clock):
            self._notes.append(note)
        if past_revision and not whole:
            reach = f"ends at {end:%Y-%m-%d %H:%M} UTC" if end else "has no values"
            self._notes.append(f"{subject(self._order)}: {name} should cover {report.span}, but {reach}.")

    def _rows(self, report: RemoteFile, data: bytes, name: str) -> Rows:
        rows = self._parser(data, name)
        start, end = midnight(report.span.first, self._clock), end_of(report.span.last, self._clock)
        if not ((rows.start >= start) & (rows.start < end)).any():
            raise BadFile("holds other days than it should" if len(rows.start) else "has no rows")
        return rows
