"""The simulated portfolio: a dozen sites, with the gaps and faults that real meters have."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from dayahead.core.calendar import Calendar
from dayahead.core.clock import DAY_MINUTES, EPOCH, days_between, intervals, wall_minutes
from dayahead.core.market import Market
from dayahead.core.names import MINUTES
from dayahead.sources import demo
from dayahead.sources.base import PortfolioReadings, Readings, reading_rows
from dayahead.view import Floats

OPENING = date(2024, 1, 1)
# Load against a site's base at 00:00, 03:00, ... 21:00, on a working day and on a day off.
SHAPES = {
    "homes": ((0.7, 0.5, 0.9, 1.0, 1.0, 0.9, 1.6, 1.3), (0.8, 0.5, 0.6, 1.2, 1.4, 1.1, 1.6, 1.3)),
    "business": ((0.5, 0.5, 0.8, 1.6, 1.7, 1.6, 1.0, 0.6), (0.5, 0.5, 0.5, 0.6, 0.6, 0.6, 0.6, 0.5)),
    "industry": ((0.8, 0.8, 1.2, 1.3, 1.2, 1.3, 1.1, 1.0), (0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.6)),
}
HEATING = {"homes": 0.035, "business": 0.015, "industry": 0.004}  # of the base, for each degree below 14
OUTAGE_DAYS, OUTAGE_CHANCE = 3, 0.01  # any meter loses a block of days now and then


class DemoSite(NamedTuple):
    sector: str
    base: float  # kW
    solar: float = 0  # kW at noon in summer
    first: date = OPENING
    last: date = date.max
    silent: tuple[date, date] | None = None
    stuck: tuple[date, date] | None = None


# Their stories meet in June 2025, so that one day shows every status.
SITES = {
    "bakery": DemoSite("business", 35, silent=(date(2025, 6, 14), date(2025, 6, 18))),
    "cafe": DemoSite("business", 12, first=date(2025, 6, 13)),
    "cold-store": DemoSite("industry", 260),
    "flats-east": DemoSite("homes", 140),
    "flats-west": DemoSite("homes", 95),
    "foundry": DemoSite("industry", 420),
    "offices": DemoSite("business", 180),
    "print-shop": DemoSite("industry", 60, last=date(2025, 4, 30)),
    "school": DemoSite("business", 45, stuck=(date(2025, 6, 13), date(2025, 6, 19))),
    "solar-estate": DemoSite("homes", 50, solar=130),
    "supermarket": DemoSite("business", 150),
    "terraces": DemoSite("homes", 70),
}


def groups() -> pd.DataFrame:
    """Return the table that `--groups` would hold."""
    return pd.DataFrame({"series": list(SITES), "sector": [site.sector for site in SITES.values()]})


def simulate(market: Market, last: date, weather_to: date | None, horizon: int = 1) -> PortfolioReadings:
    """Return each site's load from the opening to `last`, and temperature forecasts to `weather_to`."""
    minutes, end = MINUTES[market.resolution], max(last, weather_to or last, OPENING)
    times = intervals(OPENING, (end - OPENING).days + 1, market.clock, minutes)
    hours = wall_minutes(times, "UTC") / 60
    day, minute = np.divmod(wall_minutes(times, market.civil_clock), DAY_MINUTES)
    calendar = Calendar.of(OPENING - timedelta(1), (end - OPENING).days + 3, market.country)
    rest = np.where(calendar.holiday, 1.0, demo.REST_BY_WEEKDAY[calendar.weekday])
    rest = rest[day - (OPENING - EPOCH).days + 1]
    inputs = {}
    if weather_to:
        days = days_between(OPENING, end)
        inputs["temperature"] = demo.temperature_issues(market, times, hours, days, horizon)

    def within(first: date, final: date) -> np.ndarray:
        return ((first - EPOCH).days <= day) & (day <= (final - EPOCH).days)

    series = {}
    for name, site in SITES.items():
        load = _load(name, site, hours, minute / 60, rest).round(2)
        if site.stuck and (stuck := within(*site.stuck)).any():
            load[stuck] = load[stuck][0]
        read = within(site.first, min(site.last, last))
        if site.silent:
            read &= ~within(*site.silent)
        read &= demo.uniform(f"{name} outage", day // OUTAGE_DAYS) > OUTAGE_CHANCE
        if read.any():
            series[name] = Readings({"load": reading_rows(times[read], minutes, load[read])})
    return PortfolioReadings(series, shared=inputs)


def _load(name: str, site: DemoSite, hours: Floats, hour: Floats, rest: Floats) -> Floats:
    late = 2 * demo.uniform(name, np.array([0]))[0] - 1  # hours by which this site's day is shifted
    working, off = (np.interp(hour - late, range(0, 24, 3), own, period=24) for own in SHAPES[site.sector])
    heating = HEATING[site.sector] * np.logaddexp(0, 14 - demo.temperature(hours - 3))
    noise = (
        0.03 * demo.drift("custom", hours, 29)  # which all sites share, so that their errors move together
        + 0.06 * demo.drift(f"{name} trade", hours, 1500)
        + 0.04 * demo.drift(f"{name} activity", hours, 17)
        + 0.04 * demo.drift(f"{name} switching", hours, 1)
    )
    winter = demo.winter(hours)
    daylight = np.maximum(0, np.cos(2 * np.pi * (hours - 11) / 24) - 0.3 * winter) ** 1.5
    sun = site.solar * (0.5 - 0.2 * winter) * daylight * (1 + 0.3 * np.tanh(demo.drift("cloud", hours, 41)))
    return site.base * (working + rest * (off - working) + heating) * (1 + noise) - sun
