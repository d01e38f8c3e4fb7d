"""Open-Meteo's Previous Runs: what was forecast for each hour one to seven days before it.

Live runs ask the same service for the same leads as backfills do, so that both get the same values.
"""

import time
from collections import Counter
from dataclasses import replace
from datetime import UTC, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.core.market import Place
from dayahead.errors import DownloadError, InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.transport import mirror
from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.http import Client, under
from dayahead.sources.transport.probe import Probe
from dayahead.sources.transport.progress import Progress
from dayahead.sources.transport.rows import parse_each
from dayahead.sources.transport.service import DownloadEstimate, Service
from dayahead.sources.transport.spans import Span, today
from dayahead.sources.transport.time_budget import GIVE_UP_SECONDS, SILENCE_SECONDS, DownloadBudget
from dayahead.sources.weather import columns, model_runs, replies, store
from dayahead.sources.weather.queries import FREE_LIMITS, WeatherQuery, book, pending_queries

FREE_ROOT = "https://previous-runs-api.open-meteo.com"
CUSTOMER_ROOT = "https://customer-previous-runs-api.open-meteo.com"
DEFAULT_FIRST = model_runs.ARCHIVE_FIRST
SERVICE = Service(
    "Open-Meteo",
    seconds=3,
    timeout=SILENCE_SECONDS,
    give_up_after=GIVE_UP_SECONDS,
    explain=replies.reason,
    limit_lasts=replies.limit_lasts,
)
CREDIT = (
    "Weather data by Open-Meteo.com (https://open-meteo.com), under CC BY 4.0 "
    "(https://creativecommons.org/licenses/by/4.0/), interpolated and averaged over places."
)
NOTICE = (
    "Its free service is for non-commercial use only: for any other, put a key in OPEN_METEO_API_KEY "
    "or give --weather off."
)
SAME_CELL_DEGREES = 0.3  # a reply names its grid cell, not the place
MOST_REFUSALS = 2  # for one kind of place; the first may be about the newest days only


def download(order: Order) -> Download:
    _check_archive(order)
    if mirror.is_folder(order):
        return Download(_in_folder(order), [_terms(order)])
    held, budget = _store(order), DownloadBudget(order, SERVICE.name)
    queries = pending_queries(order, held)
    refusals: Counter[str] = Counter()  # by kind of place
    with _client(order) as client, Progress(order, SERVICE, len(queries)) as progress:
        for query in queries:
            kind, newest = query.places[0].kind, query.days.last >= min(order.last, today(order))
            if refusals[kind] >= MOST_REFUSALS:
                continue
            if not budget.may_go_on():
                break
            if (wait := 0 if order.key else book(held.folder, query.calls)) is None:
                budget.stop("Open-Meteo's free calls are used up for now", newest)
                break
            time.sleep(wait)
            try:
                _keep(held, query, _ask(client, order, query))
            except RequestFailed as failure:
                refusals[kind] += failure.status == 400
                budget.failed(failure, newest, query.days)
            else:
                budget.succeeded()
                progress.advance()
    paths = (
        held.path(place, lead) for place in order.market.places for lead in model_runs.leads(order.horizon)
    )
    if not (files := [path for path in dict.fromkeys(paths) if path.is_file()]):
        raise budget.nothing("Open-Meteo has no forecast for those days yet")
    return Download(files, [*budget.notes(), _terms(order)])


def parse(files: list[Path], order: Order) -> Readings:
    _check_archive(order)  # the days of files are known only now
    parsed, notes = parse_each(files, _stored_or_saved, order)
    tables: dict[tuple[Place, int], pd.DataFrame] = {}
    for path, content in parsed.items():
        for place in order.market.places:
            for lead, table in _leads_at(place, path, content).items():
                earlier = tables.get((place, lead))
                tables[place, lead] = table if earlier is None else table.combine_first(earlier)
    found = columns.readings(tables, order)
    if not found.columns:
        raise DownloadError(f"Open-Meteo gave no values for {Span(order.first, order.last)}.")
    return replace(found, notes=[*notes, *found.notes])


def probe(order: Order) -> Probe:
    place = order.market.places[0]
    day = order.now.astimezone(UTC).date()
    query = WeatherQuery((place,), (2,), Span(day, day + timedelta(2)))
    try:
        with _client(order, probing=True) as client:
            cell = _ask(client, order, query).get(0)
    except RequestFailed as failure:
        if order.key and (failure.status in (401, 403) or b"api key" in failure.body.lower()):
            return Probe(
                key_help="Previous Runs needs the Professional plan, from https://open-meteo.com/en/pricing"
            )
        raise
    table = cell.leads.get(2) if cell else None
    known = np.array([] if table is None else table.dropna(how="all").index, dtype=np.int64)
    if not len(out := known[model_runs.issued(known, 2) <= model_runs.hour_of(order.now)]):
        return Probe()
    newest, issued = (
        pd.Timestamp(hour, unit="h", tz=UTC) for hour in (out[-1], model_runs.issued(out, 2)[-1])
    )
    return Probe(
        newest.to_pydatetime(), issued.to_pydatetime(), "" if order.key else "non-commercial use only"
    )


def workload(order: Order) -> DownloadEstimate:
    queries = pending_queries(order, _store(order))
    per_minute = FREE_LIMITS[0]
    minutes = 0 if order.key else sum(one.calls for one in queries) // per_minute.requests
    return DownloadEstimate(len(queries), len(queries) * SERVICE.seconds + minutes * per_minute.seconds)


def _check_archive(order: Order) -> None:
    if order.last < model_runs.ARCHIVE_FIRST:
        raise InputError(f"Open-Meteo's archive of forecasts begins on {model_runs.ARCHIVE_FIRST}.")


def _terms(order: Order) -> str:
    return CREDIT if order.key else f"{CREDIT} {NOTICE}"


def _store(order: Order) -> store.WeatherStore:
    return store.WeatherStore(store.folder_of(order), order.now)


def _client(order: Order, probing: bool = False) -> Client:
    secret = {"apikey": order.key.strip()} if order.key else {}
    return Client(service=SERVICE, order=order, secret_query=secret, probing=probing)


def _ask(client: Client, order: Order, query: WeatherQuery) -> dict[int, replies.Cell]:
    """Make one request, and return each place's answer by its position in the query."""
    parameters = {
        "latitude": ",".join(f"{place.latitude:.4f}" for place in query.places),
        "longitude": ",".join(f"{place.longitude:.4f}" for place in query.places),
        "hourly": ",".join(query.series),
        "models": model_runs.MODEL,
        "start_date": str(query.days.first),
        "end_date": str(query.days.last),
        "timeformat": "unixtime",
    }
    answered: dict[int, replies.Cell] = {}
    url = under(order.mirror or (CUSTOMER_ROOT if order.key else FREE_ROOT), "v1/forecast")
    if not client.get(
        url,
        lambda body: answered.update({one.number: one for one in replies.cells(body)}),
        parameters,
        query.days,
    ):
        raise RequestFailed("the service has no v1/forecast (404)", 404)
    return answered


def _keep(held: store.WeatherStore, query: WeatherQuery, answered: dict[int, replies.Cell]) -> None:
    hours = model_runs.hours_of(*query.days)
    for number, place in enumerate(query.places):
        for lead in query.leads:
            held.keep(place, lead, hours, answered[number].leads.get(lead) if number in answered else None)


def _in_folder(order: Order) -> list[Path]:
    names = {
        store.file_name(place, lead)
        for place in order.market.places
        for lead in model_runs.leads(order.horizon)
    }
    if files := [path for path in mirror.listing(order) if path.name in names or mirror.is_weather(path)]:
        return files
    raise InputError(f"The mirror {order.mirror} has no weather. Add JSON replies of Previous Runs.")


def _stored_or_saved(data: bytes, name: str) -> pd.DataFrame | list[replies.Cell]:
    return store.table_of(data) if name.endswith(".parquet") else replies.cells(data)


def _leads_at(
    place: Place, path: Path, content: pd.DataFrame | list[replies.Cell]
) -> dict[int, pd.DataFrame]:
    """Return the tables that a file holds for a place, by lead."""
    if isinstance(content, pd.DataFrame):
        leads = range(1, model_runs.LONGEST_LEAD + 1)
        return {lead: content for lead in leads if path.name == store.file_name(place, lead)}

    def distance(cell: replies.Cell) -> float:
        return max(abs(cell.latitude - place.latitude), abs(cell.longitude - place.longitude))

    near = [cell for cell in content if distance(cell) <= SAME_CELL_DEGREES]
    return min(near, key=distance).leads if near else {}
