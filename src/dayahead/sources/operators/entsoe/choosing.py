"""Which periods of a reply are the series that was ordered."""

from collections.abc import Sequence

import pandas as pd

from dayahead.core.names import TARGETS
from dayahead.core.zones import AUCTION_CLOCK, QUARTER_HOURS_FROM, WIND, WIND_OFFSHORE, WIND_ONSHORE
from dayahead.sources.base import Order
from dayahead.sources.operators.entsoe.documents import Period
from dayahead.sources.operators.european.series import days_with_values, newest, no_rows, total_wind
from dayahead.sources.transport.rows import as_frame, midnight
from dayahead.sources.transport.spans import named, subject

QUARTER_HOUR_AUCTIONS = midnight(QUARTER_HOURS_FROM, AUCTION_CLOCK)


def chosen(periods: Sequence[Period], product: str, order: Order) -> tuple[pd.DataFrame, list[str]]:
    """A product's rows, and notes on days that have only something that must not stand in for it."""
    if product == WIND:
        (onshore, notes), (offshore, _) = (chosen(periods, k, order) for k in (WIND_ONSHORE, WIND_OFFSHORE))
        return total_wind(onshore, offshore), notes
    unit = _unit(product, order)
    groups: dict[str, list[Period]] = {}  # by what is wrong with them
    for period in periods:
        if (period.kind, period.area) == (product, order.market.area) and len(period.rows.start):
            groups.setdefault(_objection(period, unit), []).append(period)
    rows, clock, notes = _joined(groups.pop("", [])), order.market.clock, []
    for objection, others in groups.items():
        if days := set(days_with_values(_joined(others), clock)) - set(days_with_values(rows, clock)):
            notes.append(f"{subject(order)}: {named(days)} has only {objection}, which are not used.")
    return rows, notes


def _unit(product: str, order: Order) -> str:
    if product != "price":
        return "MW"
    own = order.market.series["price"].unit if order.name in TARGETS else ""
    return own if "/" in own else "EUR/MWh"


def _objection(period: Period, unit: str) -> str:
    if period.auction != 1:
        return f"the prices of another auction (sequence {period.auction})"
    return "" if period.unit.lower() == unit.lower() else f"values in {period.unit}"


def _joined(periods: Sequence[Period]) -> pd.DataFrame:
    if not periods:
        return no_rows()
    return newest(as_frame([period.rows for period in sorted(periods, key=_precedence)]))


def _precedence(period: Period) -> int:
    """Where periods overlap, the finer wins. But older replies held EXAA's quarter-hours with no sequence."""
    hourly_auction = period.kind == "price" and period.rows.start[0] < QUARTER_HOUR_AUCTIONS
    return period.rows.minutes if hourly_auction else -period.rows.minutes
