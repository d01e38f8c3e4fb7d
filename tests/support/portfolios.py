"""Made-up portfolios as long tables, and ways to read their results."""

import warnings

import numpy as np
import pandas as pd

import dayahead
from dayahead.errors import DayaheadWarning

ZONE = "Europe/Berlin"
FIRST = "2025-01-20"  # so that a spring change of the clocks falls among the days forecast
QUICK = {"portfolio": {"window_days": 14}}


def hours(days, first=FIRST):
    start = pd.Timestamp(first, tz=ZONE)
    return pd.date_range(start, start + pd.DateOffset(days=days), freq="h", inclusive="left", unit="us")


def wide(names, days=75, noise=0.03, common=0.0, seed=0):
    """Series of different sizes with a daily and a weekly shape. `common` is noise that all share."""
    times, rng = hours(days), np.random.default_rng(seed)
    shared = common * rng.standard_normal(len(times))
    columns = {}
    for at, name in enumerate(names):
        shape = 1 + 0.3 * np.sin((times.hour - 8 - at % 3) * np.pi / 12) - 0.2 * (times.day_of_week >= 5)
        columns[name] = 10 * (1 + at % 4) * shape * (1 + shared + noise * rng.standard_normal(len(times)))
    return pd.DataFrame(columns, index=times.rename("time"))


def long(table):
    return table.melt(var_name="meter", value_name="load", ignore_index=False).dropna().reset_index()


def run(table, first, last=None, **options):
    """Forecast a day or replay a range, under `gate`. Warnings are left to `attrs`."""
    given = {"each": "meter", "cutoff": "gate", "models": "naive-week", "config": QUICK, "timezone": ZONE}
    source = table if "meter" in table else long(table)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DayaheadWarning)
        if last:
            return dayahead.backtest(source, first, last, **given | options)
        return dayahead.forecast(source, first, **given | options)


def figures(results, column="mean"):
    """Return the ensemble's column with a row for each time and a column for each series."""
    return results[results["model"] == "ensemble"].pivot(index="time", columns="series", values=column)


def standing(results):
    return pd.DataFrame(results.attrs["series"]).set_index("series")
