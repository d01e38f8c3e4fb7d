"""Which days to ask a service for: those that are new, or may have been revised."""

from datetime import date, timedelta

from dayahead.core.clock import day_of
from dayahead.sources.base import Order
from dayahead.sources.operators.european.ledger import Ledger
from dayahead.sources.operators.european.series import FIRST, days_with_values, end_of_rows, product_of
from dayahead.sources.transport.spans import Span, last_due, possible

LOAD_REVISED_FOR, OTHERS_REVISED_FOR = timedelta(7), timedelta(2)
# A day that had nothing long after it was due is asked for this seldom, unless it is among the last wanted.
EMPTY_DAYS_REST, LAST_WANTED = timedelta(7), timedelta(27)
# A run that is repeated, or waits for late data, spends none of its requests on inputs that it has.
INPUTS_REST = timedelta(minutes=30)


def wanted_days(order: Order) -> Span:
    return possible(order, FIRST)


def days_to_ask(ledger: Ledger, order: Order) -> list[date]:
    wanted, clock, due = wanted_days(order), order.market.clock, last_due(order)
    revised_for = LOAD_REVISED_FOR if product_of(order) == "load" else OTHERS_REVISED_FOR
    held = set(days_with_values(ledger.versions, clock))
    first_unfinished = day_of(end_of_rows(ledger.versions).max(), clock) if held else FIRST

    def is_needed(day: date) -> bool:
        if (asked := ledger.asked.get(day)) is None:
            return True
        age, unfinished = order.now - asked, day >= first_unfinished
        if age == timedelta(0):  # by this very run
            return False
        if order.column and timedelta(0) < age < INPUTS_REST and (not unfinished or day > due):
            return False
        if day_of(asked, clock) - day <= revised_for or (unfinished and wanted.last - day <= LAST_WANTED):
            return True
        return day not in held and age > EMPTY_DAYS_REST

    needed = set(filter(is_needed, wanted.days()))
    if held and needed and max(needed) >= first_unfinished:
        # The newest values are provisional however late they came, and cost no further request.
        needed.update(Span(first_unfinished - revised_for, max(held)).within(wanted).days())
    return sorted(needed)


def covering(days: list[date], longest: int) -> list[Span]:
    """The fewest ranges of at most `longest` days, newest first."""
    spans: list[Span] = []
    for day in reversed(days):
        if spans and (spans[-1].last - day).days < longest:
            spans[-1] = Span(day, spans[-1].last)
        else:
            spans.append(Span(day, day))
    return spans
