"""Compares a portfolio's series with each other, before they are split into shards."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from dayahead.core.clock import EPOCH
from dayahead.pipeline.portfolio.cleaning import Meter
from dayahead.pipeline.portfolio.plan import Ints, PortfolioPlan
from dayahead.pipeline.portfolio.presence import WEEK
from dayahead.storage.keys import digest

DAY_MICROSECONDS = 86_400_000_000
# Set by judgement.
TIMES_THE_LARGEST, TIMES_THE_WHOLE = 10, 2  # a series that jumps beyond either dwarfs the portfolio
USUAL_DAYS = 28
TELLING_VALUES = 12  # different ones in a week; series with fewer may be equal by chance


def with_ceilings(meters: Sequence[Meter], plan: PortfolioPlan) -> list[Meter]:
    """Give each series the size that would dwarf the portfolio, by day, from the weeks before that day."""
    days, first = plan.timeline.days, (plan.first_day - EPOCH).days
    whole, largest = np.zeros((2, days))
    for meter in (meter for meter in meters if meter.columns):
        rows = meter.columns["load"]
        # Two days on, a UTC day is over on every clock.
        day, sizes = _stamps(rows) // DAY_MICROSECONDS - first + 2, np.abs(rows["value"].to_numpy())
        used = np.isfinite(sizes) & (day >= 0) & (day < days)
        day, sizes = day[used], sizes[used]
        means = meter.factor * np.bincount(day, sizes, days) / np.maximum(np.bincount(day, None, days), 1)
        whole, largest = whole + means, np.maximum(largest, means)
    daily = pd.Series(np.minimum(TIMES_THE_LARGEST * largest, TIMES_THE_WHOLE * whole)).where(whole > 0)
    ceiling = daily.rolling(USUAL_DAYS, min_periods=1).median().ffill().fillna(0).to_numpy()
    return [replace(meter, ceiling=ceiling) for meter in meters]


def copies(meters: Sequence[Meter], plan: PortfolioPlan) -> list[list[str]]:
    """Return the sets of series with the same readings in one of the last two weeks that the run may see."""
    until = plan.spec.visible_until("load", plan.days[-1])
    edges = [int((until - timedelta(WEEK * back)).timestamp()) * 10**6 for back in (2, 1, 0)]
    alike: dict[str, list[str]] = {}
    for meter in (meter for meter in meters if meter.columns):
        rows = meter.columns["load"]
        stamps, values = _stamps(rows), rows["value"].to_numpy()
        recent = np.flatnonzero((stamps >= edges[0]) & (stamps < edges[2]) & np.isfinite(values))
        recent = recent[np.argsort(stamps[recent], kind="stable")]
        for week in np.split(recent, [np.searchsorted(stamps[recent], edges[1])]):
            if len(np.unique(values[week])) >= TELLING_VALUES:
                key = digest(stamps[week].tobytes(), (values[week] * meter.factor).astype("f4").tobytes())
                alike.setdefault(key, []).append(meter.name)
    found: list[list[str]] = []
    named: set[str] = set()
    for names in sorted(alike.values(), key=len, reverse=True):
        if len(names) > 1 and named.isdisjoint(names):
            found.append(names)
            named.update(names)
    return found


def _stamps(rows: pd.DataFrame) -> Ints:
    return rows["time"].to_numpy("datetime64[us]").view(np.int64)
