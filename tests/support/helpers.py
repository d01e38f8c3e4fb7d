"""Made-up data for tests, and the way to real data where there is some."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dayahead.cleaning.series import clean
from dayahead.core.market import Market
from dayahead.core.names import MINUTES
from dayahead.settings import load_settings
from dayahead.sources.base import Readings, reading_rows

REAL_DATA = Path(os.environ.get("DAYAHEAD_REAL_DATA", Path(__file__).parents[3] / "shared" / "data"))


def real_data(path=""):
    found = REAL_DATA / path
    if not found.exists():
        pytest.skip(f"needs the operators' real files ({path}), which may not be redistributed")
    return found


def made_up_frame(first="2023-01-01", days=120, resolution="1h", zone="Europe/Madrid", seed=0):
    """Load, price and temperature with daily and weekly cycles; prices spike and go negative."""
    start = pd.Timestamp(first)
    ends = [moment.tz_localize(zone) for moment in (start, start + pd.Timedelta(days=days))]
    time = pd.date_range(*ends, freq=resolution, inclusive="left")
    rng = np.random.default_rng(seed)
    hour = (time.hour + time.minute / 60).to_numpy()
    elapsed = np.linspace(0, days, len(time))
    weather = np.interp(
        elapsed, np.arange(days + 1), np.convolve(rng.normal(0, 2, days + 3), [1, 1, 1], "valid")
    )
    temperature = 10 + 4 * np.sin((hour - 9) * np.pi / 12) + weather
    cycle = np.sin((hour - 8) * np.pi / 12) + 0.4 * np.sin(hour * np.pi / 6)
    load = 1000 + 150 * cycle - 90 * (time.day_of_week >= 5) - 6 * temperature + rng.normal(0, 8, len(time))
    price = 0.15 * (load - 740) + rng.normal(0, 4, len(time)) + 300 * (rng.random(len(time)) < 0.002)
    return pd.DataFrame({"time": time, "load": load, "price": price, "temperature": temperature})


def made_up_plant(days, shut=slice(0)):
    """A load of 700 in working hours and 60 otherwise, from a Monday on. `shut` holds the days of a break."""
    time = pd.date_range("2023-04-03", periods=24 * days, freq="1h", tz="Europe/Madrid")
    is_open = np.ones(days, bool)
    is_open[shut] = False
    working = np.repeat(is_open, 24) & (time.day_of_week < 5) & (time.hour >= 7) & (time.hour < 17)
    noise = np.random.default_rng(0).normal(1, 0.02, len(time))
    return pd.DataFrame({"time": time, "load": np.where(working, 700, 60) * noise})


def made_up_market(resolution="1h", clock="Europe/Madrid", civil_clock=None):
    """Load is published the next morning, prices the day before."""
    return Market(
        name="test",
        title="Test",
        operator="files",
        clock=clock,
        civil_clock=civil_clock or clock,
        issue_clock=civil_clock or clock,
        issue_time="10:00",
        resolution=resolution,
        country="ES",
        series={
            "load": {"label": "Load", "unit": "MW", "published_days_after": 1, "published_at": "08:00"},
            "price": {
                "label": "Price",
                "unit": "EUR/MWh",
                "published_days_after": -1,
                "published_at": "13:00",
            },
        },
    )


def cleaned(frame, market=None, minutes=None):
    market = market or made_up_market()
    minutes = minutes or MINUTES[market.resolution]
    columns = {name: reading_rows(frame["time"], minutes, frame[name]) for name in frame if name != "time"}
    return clean(Readings(columns), market, load_settings().cleaning)[0]
