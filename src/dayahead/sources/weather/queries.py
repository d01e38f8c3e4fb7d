"""The requests that would bring the stored weather up to date."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np

from dayahead.core.clock import EPOCH
from dayahead.core.market import Place
from dayahead.sources.base import Order
from dayahead.sources.transport.rate_limits import reserve
from dayahead.sources.transport.service import Rate
from dayahead.sources.transport.spans import Span, covering
from dayahead.sources.weather import columns, model_runs, replies, store

# The largest request then counts as 366 calls, which fits in a minute's allowance.
DAYS_A_REQUEST, PLACES_A_REQUEST = 183, 10
DAYS_A_CALL = 14  # a shorter request costs as much, so days this near are asked for together
# The free service's published limits. The minute has a second to spare.
FREE_LIMITS = (Rate(600, 61), Rate(5_000, 3_600), Rate(10_000, 86_400))
LONGEST_WAIT = 122.0


@dataclass(frozen=True)
class WeatherQuery:
    """The places, leads and days of one request."""

    places: tuple[Place, ...]  # all of one kind
    leads: tuple[int, ...]
    days: Span  # in UTC

    @property
    def series(self) -> list[str]:
        variables = columns.variables(self.places[0].kind)
        return [replies.series_name(variable, lead) for variable in variables for lead in self.leads]

    @property
    def calls(self) -> float:
        return calls(len(self.places), len(self.series), len(self.days.days()))


def pending_queries(order: Order, held: store.WeatherStore) -> list[WeatherQuery]:
    """Return the queries for all that is published and not yet stored for good, the newest days first."""
    if order.last < model_runs.ARCHIVE_FIRST:
        return []
    # A day more at each end covers every clock.
    hours = model_runs.hours_of(
        max(order.first - timedelta(1), model_runs.ARCHIVE_FIRST), order.last + timedelta(1)
    )
    queries = []
    for kind in dict.fromkeys(place.kind for place in order.market.places):
        lacking = {
            (place, lead): np.unique(held.lacking(place, lead, hours) // 24)
            for place in order.market.places
            if place.kind == kind
            for lead in model_runs.leads(order.horizon)
        }
        numbers = np.unique(np.concatenate(list(lacking.values()))).tolist()
        for span in covering([EPOCH + timedelta(number) for number in numbers], DAYS_A_REQUEST, DAYS_A_CALL):
            first, last = ((day - EPOCH).days for day in span)
            wanting = [pair for pair, own in lacking.items() if ((own >= first) & (own <= last)).any()]
            places = tuple(dict.fromkeys(place for place, _ in wanting))
            leads = tuple(sorted({lead for _, lead in wanting}))
            queries += [
                WeatherQuery(places[start : start + PLACES_A_REQUEST], leads, span)
                for start in range(0, len(places), PLACES_A_REQUEST)
            ]
    return sorted(queries, key=lambda query: query.days.last, reverse=True)


def calls(places: int, series: int, days: int) -> float:
    """Return how many calls the service counts a request as."""
    return places * max(1, series / 10 * max(1, days / DAYS_A_CALL))


def book(folder: Path, cost: float) -> float | None:
    """Book calls to the free service, and return the seconds to wait, or None if they are used up for now."""
    return reserve(folder, FREE_LIMITS, cost, LONGEST_WAIT)
