"""The requests that would bring the stored weather up to date."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from dayahead.core.clock import EPOCH
from dayahead.core.market import Place
from dayahead.sources.base import Order
from dayahead.sources.transport.spans import Span
from dayahead.sources.weather import allowance, columns, replies, runs, store

# The largest request then counts as 366 calls, which fits in a minute's allowance.
DAYS_A_REQUEST, PLACES_A_REQUEST = 183, 10


@dataclass(frozen=True)
class Question:
    """One request."""

    places: tuple[Place, ...]  # all of one kind
    leads: tuple[int, ...]
    days: Span  # in UTC

    @property
    def series(self) -> list[str]:
        variables = columns.variables(self.places[0].kind)
        return [replies.series_name(variable, lead) for variable in variables for lead in self.leads]

    @property
    def calls(self) -> float:
        return allowance.calls(len(self.places), len(self.series), len(self.days.days()))


def open_questions(order: Order, held: store.WeatherStore) -> list[Question]:
    """For all that is out and not yet held for good, the newest days first."""
    if order.last < runs.ARCHIVE_FIRST:
        return []
    # A day more at each end covers every clock.
    hours = runs.hours_of(max(order.first - timedelta(1), runs.ARCHIVE_FIRST), order.last + timedelta(1))
    questions = []
    for kind in dict.fromkeys(place.kind for place in order.market.places):
        lacking = {
            (place, lead): np.unique(held.lacking(place, lead, hours) // 24)
            for place in order.market.places
            if place.kind == kind
            for lead in runs.leads(order.horizon)
        }
        for days in _stretches(np.unique(np.concatenate(list(lacking.values())))):
            wanting = [pair for pair, own in lacking.items() if np.isin(own, days).any()]
            places = tuple(dict.fromkeys(place for place, _ in wanting))
            leads = tuple(sorted({lead for _, lead in wanting}))
            span = Span(EPOCH + timedelta(int(days[0])), EPOCH + timedelta(int(days[-1])))
            questions += [
                Question(places[start : start + PLACES_A_REQUEST], leads, span)
                for start in range(0, len(places), PLACES_A_REQUEST)
            ]
    return sorted(questions, key=lambda question: question.days.last, reverse=True)


def _stretches(days: runs.Hours) -> list[runs.Hours]:
    """Unbroken runs of day numbers, each short enough for a request."""
    unbroken = np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)
    return [
        run[max(0, end - DAYS_A_REQUEST) : end]
        for run in unbroken
        for end in range(len(run), 0, -DAYS_A_REQUEST)
    ]
