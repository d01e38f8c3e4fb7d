"""Which series an order means, and which version of each value counts.

Versions are `reading_rows` with a further column, `seen`: when a reply first held that value.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.clock import DAY_MINUTES, EPOCH, day_start, wall_minutes
from dayahead.core.market import Market
from dayahead.core.names import EXAA, TARGETS
from dayahead.core.zones import ENTSOE, LOAD_FORECAST, SOLAR, WIND, WIND_OFFSHORE, WIND_ONSHORE
from dayahead.errors import InputError
from dayahead.sources.base import Order, Readings, reading_rows
from dayahead.sources.transport.spans import Span

PRODUCTS = (*TARGETS, LOAD_FORECAST, WIND, WIND_ONSHORE, WIND_OFFSHORE, SOLAR)
FIRST = date(2015, 1, 1)  # of both services
UNDATED = datetime(1970, 1, 1, tzinfo=UTC)  # for a saved reply that does not say when it was made


def product_of(order: Order) -> str:
    product = order.product or order.name
    offered = (*PRODUCTS, EXAA) if order.market.operator == ENTSOE else PRODUCTS
    if product not in offered:
        raise InputError(
            f"The route of {order.market.name} {order.name} to {order.market.operator} needs a `product`. "
            f"Choose from: {', '.join(offered)}."
        )
    return product


def no_rows() -> pd.DataFrame:
    return reading_rows(pd.DatetimeIndex([], tz="UTC"), 60, [])


def seen_at(rows: pd.DataFrame, moment: datetime) -> pd.DataFrame:
    return rows.assign(seen=pd.Timestamp(moment).tz_convert("UTC").as_unit("us"))


def within(rows: pd.DataFrame, span: Span, clock: str) -> pd.DataFrame:
    start, end = day_start(span.first, clock), day_start(span.last + timedelta(1), clock)
    return rows[rows["time"].between(start, end, inclusive="left")]


def days_with_values(rows: pd.DataFrame, clock: str) -> list[date]:
    return _delivery_days(rows, clock)[0]


def end_of_rows(rows: pd.DataFrame) -> pd.Series:
    return rows["time"] + rows["minutes"].to_numpy().astype("timedelta64[m]")


def newest(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the last row for each interval. Where an hour has rows of two lengths, the later length wins."""
    if rows["minutes"].nunique() > 1:
        rows = rows[rows["minutes"] == rows["minutes"].groupby(_hours(rows)).transform("last")]
    return rows.drop_duplicates("time", keep="last")


def total_wind(onshore: pd.DataFrame, offshore: pd.DataFrame) -> pd.DataFrame:
    """Add offshore wind to onshore. Offshore counts as zero before its first value; later gaps stay gaps."""
    if offshore.empty:
        return onshore
    offshore = offshore.sort_values("time")
    # Each onshore interval takes the mean of the offshore quarter-hours that it covers.
    land, sea = _by_quarter_hour(onshore), _by_quarter_hour(offshore)
    at_sea = pd.Series(sea["value"].to_numpy(), sea["quarter"]).reindex(land["quarter"]).to_numpy()
    at_sea = np.where(land["quarter"] < sea["quarter"].iloc[0], 0, at_sea)
    added = np.bincount(land["row"], at_sea, len(onshore)) / (onshore["minutes"].to_numpy() // 15)
    return onshore.assign(value=onshore["value"] + added).dropna(subset="value")


def as_readings(
    versions: pd.DataFrame, order: Order, notes: Sequence[str] = (), lacked: Mapping[date, datetime] = {}
) -> Readings:
    """Turn versions into readings. A load forecast keeps them all, so that the cut-off can pick one."""
    versions = versions.sort_values("seen", kind="stable", ignore_index=True)
    if product_of(order) == LOAD_FORECAST:
        rows = versions.assign(issued=_issue_times(versions, order, lacked))
    elif product_of(order) == EXAA and order.cutoff == "gate":
        rows = newest(_without_missed_days(versions, order, lacked))
    else:
        rows = newest(versions)
    return Readings({order.name: rows.drop(columns="seen")}, list(notes))


def first_seen(versions: pd.DataFrame, clock: str) -> dict[date, datetime]:
    """Return the time at which each delivery day first had a value."""
    days, which = _delivery_days(versions, clock)
    return dict(zip(days, versions["seen"].groupby(which).min(), strict=True))


def missed_days(seen: Mapping[date, datetime], lacked: Mapping[date, datetime], market: Market) -> list[date]:
    """Return the days that were still absent at their issue time, and were not seen before bids closed."""

    def missed(day: date) -> bool:
        due = market.issued_at(day)
        return lacked[day] >= due and (day not in seen or seen[day] >= (market.closes_at(day) or due))

    return sorted(filter(missed, lacked))


def _without_missed_days(
    versions: pd.DataFrame, order: Order, lacked: Mapping[date, datetime]
) -> pd.DataFrame:
    """Drop the days that no forecast could use in time, so that a backfill equals the daily runs."""
    days, which = _delivery_days(versions, order.market.clock)
    missed = missed_days(first_seen(versions, order.market.clock), lacked, order.market)
    return versions[np.array([day not in missed for day in days], bool)[which]]


def _issue_times(versions: pd.DataFrame, order: Order, lacked: Mapping[date, datetime]) -> pd.Series:
    """Return when each version counts as published, since replies do not say.

    A first version counts from its deadline, or from when it was last found absent; a revision, once seen.
    """
    days_after, at = order.publication
    days, which = _delivery_days(versions, order.market.clock)
    deadlines = [
        datetime.combine(day + timedelta(days_after), at, ZoneInfo(order.market.issue_clock)) for day in days
    ]
    earliest = [max(due, lacked.get(day, due)) for day, due in zip(days, deadlines, strict=True)]
    first_issue = pd.Series(pd.to_datetime(earliest, utc=True).as_unit("us")[which], versions.index)
    seen = versions["seen"]
    is_revision = seen > seen.groupby(_hours(versions)).transform("min")
    return first_issue.mask(is_revision & (seen > first_issue), seen)


def _delivery_days(rows: pd.DataFrame, clock: str) -> tuple[list[date], NDArray[np.intp]]:
    """Return the rows' delivery days in order, and each row's index among them."""
    numbers = wall_minutes(pd.DatetimeIndex(rows["time"]), clock) // DAY_MINUTES
    days, which = np.unique(numbers, return_inverse=True)
    return [EPOCH + timedelta(number) for number in days.tolist()], which


def _minutes(rows: pd.DataFrame) -> NDArray[np.int64]:
    return wall_minutes(pd.DatetimeIndex(rows["time"]), "UTC")


def _hours(rows: pd.DataFrame) -> NDArray[np.int64]:
    return _minutes(rows) // 60


def _by_quarter_hour(rows: pd.DataFrame) -> pd.DataFrame:
    counts = rows["minutes"].to_numpy(np.int64) // 15
    row = np.repeat(np.arange(len(rows)), counts)
    into_row = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    quarters = _minutes(rows)[row] // 15 + into_row
    return pd.DataFrame({"row": row, "quarter": quarters, "value": rows["value"].to_numpy()[row]})
