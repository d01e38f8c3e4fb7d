"""Luo, Zhu and Lim (2018) score one unnamed Australian day, so every day of half a year is scored here."""

import sys
from datetime import date
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

import common
from dayahead.core.clock import days_between
from dayahead.core.spec import ForecastSpec
from dayahead.evaluation.metrics import mae, mape
from dayahead.forecasting.runner import Runner
from dayahead.settings import load_settings
from studies.dash import print_year

PUBLISHED_MAPE, PUBLISHED_MAE = 3.38, 1.06
PAPER = {"tolerable_error": 0.10, "error_days": 1, "network": {"days": 10, "retrain": "daily"}}
# Before the paper's first version, in October 2015, and near the price level that its errors imply.
DAYS = (date(2015, 1, 1), date(2015, 6, 30))
YEAR_VARIANTS = [
    ("`grey-hybrid`", "grey-hybrid", {}),
    ("`grey-hybrid`, paper's settings", "grey-hybrid", PAPER),
    ("`grey-hybrid`, no slot corrected", "grey-hybrid", {"tolerable_error": 1e12, "network": {"days": 10}}),
]


def stages(data):
    """The actual prices, and each stage's forecasts at the paper's settings, as days by slots."""
    series, market = data
    model = load_settings({"models": {"grey-hybrid": PAPER}}).model("grey-hybrid")
    runner = Runner(model, series, ForecastSpec(market=market, target="price"))
    threshold, days = PAPER["tolerable_error"], []
    for day in days_between(*DAYS, 1):
        times, places = runner.history.delivery(day)
        actual = runner.history.measured_at("price", times)
        parts = model.parts(runner.view(day), None)
        # On the eve of summer time the last hour has no slot; it repeats the one before.
        shape, initial, rates, corrected = (part.ravel().take(places, mode="clip") for part in parts)
        ahead = np.where(rates > threshold, corrected, initial)
        hindsight = np.where(np.abs(initial - actual) > threshold * np.abs(actual), corrected, initial)
        days.append([actual, shape, initial, hindsight, ahead])
    actual, *forecasts = np.swapaxes(days, 0, 1)
    names = [
        "Shape alone",
        "Shape and grey model",
        "Paper's settings, slots picked by the day's own errors (looks ahead)",
        "Paper's settings, truly ahead",
    ]
    return actual, dict(zip(names, forecasts, strict=True))


def row(title, actual, forecast):
    daily = np.array([mape(*day) for day in zip(actual, forecast, strict=True)])
    errors = np.median([mae(*day) for day in zip(actual, forecast, strict=True)])
    reached = int((daily <= PUBLISHED_MAPE).sum())
    return [title, float(np.nanmin(daily)), float(np.nanmedian(daily)), float(errors), reached]


def main() -> None:
    nsw = common.mirrored("nsw", date(2013, 12, 1), DAYS[1])
    with threadpool_limits(1):
        actual, forecasts = stages(nsw)
    others = {
        "grey-hybrid": "Defaults, truly ahead",
        "naive-day": "`naive-day`",
        "naive-week": "`naive-week`",
    }
    for model, title in others.items():
        forecasts[title] = (
            common.replay(nsw, model, "price", DAYS)["forecast"].to_numpy().reshape(actual.shape)
        )
    print("### Luo 2018: `grey-hybrid`\n")
    common.print_table(
        ["NSW price", "Best day's MAPE", "Median day's MAPE", "Median day's MAE", "Days at or under 3.38"],
        [
            ["Published, one day", PUBLISHED_MAPE, PUBLISHED_MAPE, PUBLISHED_MAE, 1],
            *(row(title, actual, forecast) for title, forecast in forecasts.items()),
        ],
    )
    print(
        "Where the data differ: the paper names neither its region nor its day. These are the "
        f"{len(actual)} days of New South Wales from {DAYS[0]} to {DAYS[1]}, half-hourly.\n"
    )
    print_year(YEAR_VARIANTS)


if __name__ == "__main__":
    main()
