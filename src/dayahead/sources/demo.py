"""The simulated market. Noise is a hash of the time, so a value never depends on the range asked for."""

import zlib
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.calendar import Calendar
from dayahead.core.clock import DAY_MINUTES, EPOCH, days_between, intervals, wall_minutes
from dayahead.core.market import Market
from dayahead.core.names import MINUTES
from dayahead.sources.base import Readings, reading_rows
from dayahead.view import Floats

# Every number in this module was set by judgement, to look plausible.
BASE_LOAD = 9000.0  # MW
HOURS_A_YEAR = 365.2425 * 24
# Load against its base at 00:00, 02:00, ... 24:00. All days meet at midnight.
WORKDAY = np.array([0.82, 0.75, 0.76, 0.93, 1.13, 1.16, 1.17, 1.12, 1.09, 1.14, 1.09, 0.96, 0.82])
SUNDAY = np.array([0.82, 0.73, 0.70, 0.71, 0.79, 0.90, 0.94, 0.88, 0.87, 0.95, 0.96, 0.90, 0.82])
REST_BY_WEEKDAY = np.array([0.04, 0.0, 0.0, 0.0, 0.1, 0.7, 1.0])
# The merit order: price in EUR/MWh against load net of wind and sun, as a share of the base.
NET_LOAD = np.array([-0.5, 0.15, 0.3, 0.45, 0.7, 1.0, 1.2, 1.6])
PRICE = np.array([-120.0, -18.0, 2.0, 42.0, 72.0, 104.0, 145.0, 300.0])
# Temperature forecasts err by about 0.6 °C for tomorrow and 2.3 °C for the seventh day.
NEXT_DAY_ERROR = 0.7
ANOMALY_SPREAD = 3.3
SKILL_LOST_A_DAY = 0.1  # as a share of the anomaly's variance
WEATHER_OUT_BEFORE_ISSUE = timedelta(hours=3)


def simulate(market: Market, first: date, last: date, horizon: int = 1) -> Readings:
    """Return the load, the price and `horizon` daily issues of a temperature forecast, `first` to `last`."""
    minutes = MINUTES[market.resolution]
    times = intervals(first, (last - first).days + 1, market.clock, minutes)
    hours = wall_minutes(times, "UTC") / 60
    day, minute = np.divmod(wall_minutes(times, market.civil_clock), DAY_MINUTES)
    hour = minute / 60
    calendar = Calendar.of(first - timedelta(1), (last - first).days + 3, market.country)
    rest = np.where(calendar.holiday, 1.0, REST_BY_WEEKDAY[calendar.weekday])
    load = _load(hours, hour, rest[day - (first - EPOCH).days + 1])
    price = _price(hours, hour, day, load)
    return Readings(
        {
            "load": reading_rows(times, minutes, load.round(1)),
            "price": reading_rows(times, minutes, price.round(2)),
            "temperature": temperature_issues(market, times, hours, days_between(first, last), horizon),
        }
    )


def temperature_issues(
    market: Market, times: pd.DatetimeIndex, hours: Floats, days: list[date], horizon: int
) -> pd.DataFrame:
    """Return the issues of a simulated temperature forecast.

    An older issue knows less of the weather, so it is nearer the climate and has noise of its own.
    """
    issue_days = days_between(days[0] - timedelta(horizon - 1), days[-1])
    issued = (
        pd.to_datetime([market.issued_at(day) for day in issue_days], utc=True) - WEATHER_OUT_BEFORE_ISSUE
    )
    own_issue = wall_minutes(times, market.clock) // DAY_MINUTES - (issue_days[0] - EPOCH).days
    anomaly = _anomaly(hours)
    next_day = _climate(hours) + anomaly + NEXT_DAY_ERROR * drift("forecast error", hours, 9)
    issues = []
    for days_older in reversed(range(horizon)):
        values = next_day
        if lost := SKILL_LOST_A_DAY * days_older:
            noise = ANOMALY_SPREAD * np.sqrt(lost * (1 - lost)) * drift(f"error {days_older}", hours, 37)
            values = next_day - lost * anomaly + noise
        minutes = MINUTES[market.resolution]
        issues.append(reading_rows(times, minutes, values.round(1), issued[own_issue - days_older]))
    return pd.concat(issues, ignore_index=True)


def winter(hours: Floats) -> Floats:
    """Return the season as a wave that is 1 in mid-January and -1 in mid-July."""
    return np.cos(2 * np.pi * (hours - 15 * 24) / HOURS_A_YEAR)


def temperature(hours: Floats) -> Floats:
    """Return the simulated temperature in °C, at hours since 1970."""
    return _climate(hours) + _anomaly(hours)


def _climate(hours: Floats) -> Floats:
    cold = winter(hours)
    afternoon = np.cos(2 * np.pi * (hours - 14) / 24)
    return 10.5 - 9.5 * cold + (3.6 - 1.5 * cold) * afternoon


def _anomaly(hours: Floats) -> Floats:
    return 2.8 * drift("air mass", hours, 130) + 1.8 * drift("front", hours, 37)


def _load(hours: Floats, hour: Floats, rest: Floats) -> Floats:
    knots = np.arange(0, 25, 2)
    # Averaged over an hour either way, which rounds the corners between the knots.
    workday, sunday = (
        sum(np.interp(hour + shift, knots, shape, period=24) for shift in (-0.5, 0, 0.5, 1, 1.5)) / 5
        for shape in (WORKDAY, SUNDAY)
    )
    # Buildings follow the weather slowly.
    felt = 0.6 * temperature(hours) + 0.25 * temperature(hours - 6) + 0.15 * temperature(hours - 24)
    climate = 0.011 * np.logaddexp(0, 14 - felt) + 0.016 * np.logaddexp(0, felt - 21)
    lighting = 0.045 * (1 + winter(hours)) * np.exp(-(((hour - 17.5) / 2) ** 2))
    noise = (
        0.015 * drift("economy", hours, 2500)
        + 0.009 * drift("activity", hours, 31)
        + 0.007 * drift("habits", hours, 5)
        + 0.003 * drift("metering", hours, 1)
    )
    return BASE_LOAD * (workday + rest * (sunday - workday) + climate + lighting) * (1 + noise)


def _price(hours: Floats, hour: Floats, day: NDArray[np.int64], load: Floats) -> Floats:
    cold = winter(hours)
    breeze = 0.8 * drift("wind", hours, 110) + 0.35 * drift("gusts", hours, 23) + 0.3 * cold
    wind = 0.7 / (1 + np.exp(0.6 - breeze))
    daylight = np.maximum(0, np.cos(2 * np.pi * (hours - 11) / 24) - 0.3 * cold) ** 1.5
    sun = (0.25 - 0.12 * cold) * daylight * (1 + 0.3 * np.tanh(drift("cloud", hours, 41)))
    net = load / BASE_LOAD - wind - sun
    fuel = np.exp(0.12 * drift("fuel", hours, 1700))
    # On one day in 25 a plant trips, which matters only where the evening is tight.
    tripped = uniform("trip", day) < 0.04
    scarcity = -160 * np.log(uniform("scarcity", day)) * np.clip(2.5 * (net - 0.6), 0, 1)
    spike = tripped * scarcity * np.exp(-(((hour - 18) / 1.4) ** 2))
    return fuel * np.interp(net, NET_LOAD, PRICE) + spike + 2.2 * drift("bids", hours, 1)


def drift(name: str, hours: Floats, span: int) -> Floats:
    """Return smooth noise of about unit variance, which passes through a normal draw every `span` hours."""
    whole, part = np.divmod(hours / span, 1)
    knots = np.arange(int(whole.min()), int(whole.max()) + 2)
    radius = np.sqrt(-2 * np.log(uniform(name, knots)))
    draws = radius * np.cos(2 * np.pi * uniform(f"{name} angle", knots))
    at = whole.astype(np.int64) - knots[0]
    return draws[at] + part * part * (3 - 2 * part) * (draws[at + 1] - draws[at])


def uniform(name: str, counters: NDArray[np.int64]) -> Floats:
    """Return a draw in (0, 1) for each counter.

    It uses SplitMix64, since NumPy's generators only run in sequence.
    """
    bits = (counters + (zlib.crc32(name.encode()) << 24)).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52
