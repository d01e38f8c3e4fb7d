"""ISO-NE's load forecast. A day's reply holds every issue for that day, each with its CreationDate."""

from datetime import date, timedelta
from pathlib import Path

from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators import issued_forecasts
from dayahead.sources.operators.isone.formats import FORECAST, issues_of
from dayahead.sources.operators.isone.web_services import FIRST, WebServices
from dayahead.sources.transport import mirror, spans
from dayahead.sources.transport.fetching import Fetcher, RemoteFile
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.rows import Rows
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span
from dayahead.sources.transport.time_budget import GIVE_UP_SECONDS, SILENCE_SECONDS, DownloadBudget

SERVICE = Service("ISO-NE", seconds=0.5, at_once=4, timeout=SILENCE_SECONDS, give_up_after=GIVE_UP_SECONDS)
DEFAULT_FIRST = FIRST
REACH = timedelta(2)  # an issue covers its own day and the next two


def download(order: Order) -> Download:
    if mirror.is_folder(order):
        files = [path for path in mirror.listing(order) if FORECAST.recognises(mirror.opening(path))]
        return issued_forecasts.from_folder(order, files, "Add replies of ISO-NE's hourlyloadforecast/all.")
    services, fetcher, remote = _prepare(order)
    budget = DownloadBudget(order, SERVICE.name)
    with services.client:
        fetcher.fetch_all(remote, fetch=lambda file: fetcher.fetch(file, None if budget.may_go_on() else 0))
    # Days that the time did not reach are the budget's to explain.
    found = services.finish(fetcher, lost_before=date.max if budget.notes() else date.min)
    found.notes += budget.notes()
    return found


def workload(order: Order) -> DownloadEstimate:
    services, fetcher, remote = _prepare(order)
    return fetcher.workload(remote) if services.can_ask else DownloadEstimate()


def probe(order: Order) -> Probe:
    due = spans.last_due(order)
    return WebServices(order, FORECAST, SERVICE, probing=True).probe([due, due - timedelta(1)], _rows)


def parse(files: list[Path], order: Order) -> Readings:
    return issued_forecasts.read_issues(files, lambda data, name: issues_of(data), order)


def _prepare(order: Order) -> tuple[WebServices, Fetcher, list[RemoteFile]]:
    wanted = Span(order.first, order.last).within(Span(FIRST, spans.today(order) + REACH))
    services = WebServices(order, FORECAST, SERVICE)
    # Once a day has begun, no further issue for it can be in time for any cut-off.
    return services, Fetcher(order, wanted, _rows, service=SERVICE), services.files(wanted.days(), -1)


def _rows(data: bytes, name: str) -> Rows:
    return issues_of(data).rows
