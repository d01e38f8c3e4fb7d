"""ISO-NE's web services, which need an account and give one day a request."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from datetime import date

from dayahead.errors import DownloadError, InputError, MissingKey
from dayahead.sources.base import Download, Order
from dayahead.sources.operators.isone.formats import HUB, NO_DATA, Resource
from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.fetching import Fetcher, RemoteFile
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.key_masking import hide_in_logs
from dayahead.sources.transport.probe import Probe, probe_files
from dayahead.sources.transport.rows import Parser
from dayahead.sources.transport.service import Service
from dayahead.sources.transport.spans import Span

ROOT = "https://webservices.iso-ne.com/api/v1.1"
FIRST = date(2003, 3, 1)  # of the present market; the services may keep less
ACCOUNT_HELP = "an ISO Express account is free at https://www.iso-ne.com"
ACCOUNT_REMEDY = (
    "Put your ISO Express account in ISONE_USERNAME and ISONE_PASSWORD, or in the Prefect Secret blocks "
    "isone-username and isone-password. Or give --mirror a folder of ISO-NE's public CSV reports."
)


def location_of(order: Order) -> str:
    """Return the number of the node whose price is wanted."""
    location = order.market.area or HUB
    if not (location.isascii() and location.isdigit()):
        raise InputError(
            f"ISO-NE has no location {location!r}. Set markets.{order.market.name}.area to a location's "
            f"number, such as {HUB} for the hub."
        )
    return location


class WebServices:
    """Asks for one resource. The order's key is the user name and the password, joined by a colon."""

    def __init__(self, order: Order, resource: Resource, service: Service, probing: bool = False):
        self._order, self._resource, self._location = order, resource, location_of(order)
        headers = {}
        if order.key:
            token = b64encode(order.key.encode(errors="surrogateescape")).decode()
            hide_in_logs([token, *order.key.split(":", 1)])
            headers["Authorization"] = f"Basic {token}"
        self.client = Client(headers, service=service, order=order, probing=probing)
        self.can_ask = bool(order.key or order.mirror)
        self._lacks_account = False

    def files(self, days: Sequence[date], revised_for: int) -> list[RemoteFile]:
        return [self._file(day, revised_for) for day in days]

    def finish(self, fetcher: Fetcher, lost_before: date = date.min) -> Download:
        """Return the fetcher's files, with the remedy if the account is missing or was refused."""
        if not self._lacks_account:
            return fetcher.finish(lost_before=lost_before)
        try:
            found = fetcher.finish(ACCOUNT_REMEDY, lost_before=lost_before)
        except DownloadError as error:
            raise (InputError if self._order.key else MissingKey)(str(error)) from None
        found.notes.append(ACCOUNT_REMEDY)
        return found

    def probe(self, days: Sequence[date], parser: Parser) -> Probe:
        try:
            with self.client:
                return probe_files(self.files(days, 0), parser)
        except RequestFailed:
            if self._lacks_account:
                return Probe(key_help=ACCOUNT_HELP)
            raise

    def _file(self, day: date, revised_for: int) -> RemoteFile:
        path = self._resource.path.format(day=f"{day:%Y%m%d}", location=self._location) + ".json"

        def fetch(check: Callable[[bytes], object]) -> bytes | None:
            return self._get(path, Span(day, day), check)

        return RemoteFile(Span(day, day), ((path.replace("/", "_"), fetch),), revised_for)

    def _get(self, path: str, span: Span, check: Callable[[bytes], object]) -> bytes | None:
        if not self.can_ask:
            self._lacks_account = True
            raise RequestFailed("there is no ISO-NE user name and password")
        url = under(self._order.mirror or ROOT, path)
        try:
            body = self.client.get(url, lambda body: NO_DATA.match(body) or check(body), period=span)
        except RequestFailed as failure:
            self._lacks_account |= failure.status == 401
            raise
        return None if body is None or NO_DATA.match(body) else body
