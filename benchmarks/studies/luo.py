"""Luo, Zhu and Lim (2018) score one unnamed Australian day, so every day of half a year is scored here."""

import sys
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

import common
from dayahead.core.clock import days_between
from dayahead.core.spec import ForecastSpec
from dayahead.evaluation.metrics import mae, mape
from dayahead.forecasting.runner import Runner
from dayahead.models.grey_hybrid.grey import lifted, quasi_exponential, residual_forecast
from dayahead.models.grey_hybrid.network import CorrectionNetwork
from dayahead.models.grey_hybrid.shape import daily_shape
from dayahead.models.sarima_rbfn.sarima.estimation import Recursion, estimate
from dayahead.models.sarima_rbfn.sarima.orders import SarimaOrder
from dayahead.settings import load_settings
from studies.shared import PAPER, paper_model, print_year

PUBLISHED_MAPE, PUBLISHED_MAE = 3.38, 1.06
# Before the paper's first version, in October 2015, and near the price level that its errors imply.
DAYS = (date(2015, 1, 1), date(2015, 6, 30))
MODEL, DEFAULTS = paper_model("grey-hybrid"), load_settings().model("grey-hybrid")
# Our network's output is added to each slot's five-day median, which the paper does not have. With that
# output at zero the median is left, so the difference shows what the network itself adds.
MEDIAN_ONLY = CorrectionNetwork(SimpleNamespace(predict=lambda inputs: np.zeros(len(inputs))))
DEGREES = range(1, 8)
YEAR_VARIANTS = [
    ("`grey-hybrid`", "grey-hybrid", {}),
    ("`grey-hybrid`, paper's settings", "grey-hybrid", PAPER),
]


def arima_alone(window):
    """The paper gives no order. This is ARIMA(1,0,1)(0,1,1) with a daily season, on the same five days."""
    slots = window.shape[1]
    order = SarimaOrder("rival", (slots,), ((1,),), ((1,), (slots,)))
    fits = estimate(order, window.reshape(1, -1), np.array([window.size - slots]), run_in=0)
    return Recursion(fits, slots).run(slots)[:, 0]


def network_alone(view, from_median=False):
    """Forecast with the hybrid's network and ten days, from nothing but a slot's last five prices.

    With `from_median`, it learns the distance from their median, as the hybrid's network does.
    """
    settings = MODEL.settings.network
    days = view.y[-settings.days :]
    rows = sliding_window_view((days - days.mean()) / days.std(), MODEL.settings.days, axis=0)
    zero = np.median(rows, axis=2) * from_median
    centred = rows - zero[..., None]
    inputs, wanted = centred[:-1].reshape(-1, rows.shape[2]), (rows[1:, :, -1] - zero[:-1]).ravel()
    regressor = MLPRegressor(
        hidden_layer_sizes=settings.hidden,
        activation="logistic",
        solver="sgd",
        batch_size=32,
        learning_rate_init=settings.learning_rate,
        momentum=settings.momentum,
        nesterovs_momentum=False,
        random_state=0,
    )
    shown = view.rng().integers(len(wanted), size=settings.epochs * len(wanted))
    regressor.partial_fit(inputs[shown], wanted[shown])
    return days.mean() + days.std() * (zero[-1] + regressor.predict(centred[-1]))


def stages(data):
    """As days by slots: the actual prices, each stage's and comparator's forecasts, and the days they saw."""
    series, market = data
    runner = Runner(MODEL, series, ForecastSpec(market=market, target="price"))
    threshold, days, windows = MODEL.settings.tolerable_error, [], []
    for day in days_between(*DAYS, 1):
        times, places = runner.history.delivery(day)
        actual, view = runner.history.measured_at("price", times), runner.view(day)
        window = view.y[-MODEL.settings.days :]
        others = (
            residual_forecast(window, 1, MODEL.settings.lift),
            network_alone(view),
            network_alone(view, from_median=True),
            arima_alone(window),
            np.median(window, axis=0),
            MODEL.forecast(view, MEDIAN_ONLY),
            DEFAULTS.forecast(view, MEDIAN_ONLY),
        )
        # On the eve of summer time the last hour has no slot; it repeats the one before.
        shape, initial, rates, corrected, *rivals = (
            part.ravel().take(places, mode="clip") for part in (*MODEL.parts(view, None), *others)
        )
        ahead = np.where(rates > threshold, corrected, initial)
        hindsight = np.where(np.abs(initial - actual) > threshold * np.abs(actual), corrected, initial)
        days.append([actual, *rivals, shape, initial, hindsight, ahead])
        windows.append(window.take(places, axis=1, mode="clip"))
    actual, *forecasts = np.swapaxes(days, 0, 1)
    names = [
        "GM(1,1) alone",
        "Network alone",
        "Network alone, added to the five-day median",
        "ARIMA alone",
        "Five-day median alone",
        "Paper's settings, the network's output set to zero",
        "Defaults, the network's output set to zero",
        "Shape alone",
        "Shape and grey model",
        "Paper's settings, slots picked by the day's own errors (looks ahead)",
        "Paper's settings, truly ahead",
    ]
    return actual, dict(zip(names, forecasts, strict=True)), np.array(windows)


def report_degrees(windows, actual):
    """The paper's Table 1. Its units are not given, so the squared errors are relative to degree 4."""
    shapes = {
        degree: np.array([daily_shape(window, "fourier", degree) for window in windows]) for degree in DEGREES
    }
    squares = {degree: ((windows - shapes[degree][:, None]) ** 2).sum(axis=(1, 2)) for degree in DEGREES}
    rows = [
        [degree, float(np.median(squares[degree] / squares[4])), row("", actual, shapes[degree])[2]]
        for degree in DEGREES
    ]
    header = ["Degree", "Squared error on the five days over degree 4's, median", "Median next day's MAPE"]
    common.print_table(header, rows)
    residuals = np.hstack(windows - shapes[MODEL.settings.degree][:, None])
    twice = 1 - quasi_exponential(lifted(residuals, MODEL.settings.lift)).mean()
    print(f"At the paper's settings, {twice:.1%} of the grey model's sequences are accumulated twice.\n")


def row(title, actual, forecast):
    daily = np.array([mape(*day) for day in zip(actual, forecast, strict=True)])
    errors = np.median([mae(*day) for day in zip(actual, forecast, strict=True)])
    reached = int((daily <= PUBLISHED_MAPE).sum())
    return [title, float(np.nanmin(daily)), float(np.nanmedian(daily)), float(errors), reached]


def main() -> None:
    nsw = common.mirrored("nsw", date(2013, 12, 1), DAYS[1])
    with threadpool_limits(1):
        actual, forecasts, windows = stages(nsw)
    others = {
        "grey-hybrid": "Defaults, truly ahead",
        "naive-day": "`naive-day`",
        "naive-week": "`naive-week`",
    }
    for model, title in others.items():
        forecasts[title] = (
            common.replay(nsw, model, "price", DAYS)["forecast"].to_numpy().reshape(actual.shape)
        )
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
    report_degrees(windows, actual)
    print_year(YEAR_VARIANTS)


if __name__ == "__main__":
    main()
