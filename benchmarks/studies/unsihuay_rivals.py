"""The ARIMA and network of Unsihuay-Vila's Table 1, at the orders and sizes that it prints for each week."""

import warnings
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

import common
from dayahead.core.spec import ForecastSpec
from dayahead.evaluation.metrics import mape
from dayahead.forecasting.history import History
from dayahead.models.sarima_rbfn.rbfn.network import train
from dayahead.models.sarima_rbfn.sarima.estimation import Recursion, estimate
from dayahead.models.sarima_rbfn.sarima.orders import SarimaOrder
from dayahead.view import Floats

DAY, WEEK, SEEDS = 24, 168, 3
SPREAD = 10.0  # of the radial neurons; the paper gives none, and their inputs lie about this far apart
# The ARIMA's (p, q, P, Q), all with d = 1, and its MAPE; the network's kind, hidden neurons and MAPE.
PUBLISHED = {
    date(2002, 2, 16): ((1, 3, 1, 0), 5.56, "RBF", 261, 7.47),
    date(2002, 5, 11): ((1, 3, 5, 0), 2.74, "MLP", 7, 5.33),
    date(2002, 8, 16): ((1, 3, 6, 0), 14.43, "MLP", 7, 9.15),
    date(2002, 10, 25): ((1, 2, 3, 0), 3.79, "MLP", 8, 3.20),
    date(2004, 2, 16): ((1, 1, 3, 0), 1.44, "MLP", 8, 2.13),
    date(2004, 5, 11): ((1, 1, 1, 1), 1.07, "RBF", 25, 1.10),
    date(2004, 8, 16): ((1, 0, 2, 0), 2.54, "MLP", 10, 2.13),
    date(2004, 10, 25): ((1, 0, 3, 0), 1.50, "RBF", 24, 0.82),
}


def arima(hours: Floats, p: int, q: int, seasonal_p: int, seasonal_q: int) -> Floats:
    """With the daily season and the weekly difference that the paper's text gives all of them."""

    def factors(plain: int, seasonal: int) -> tuple[tuple[int, ...], ...]:
        both = (range(1, plain + 1), range(DAY, DAY * seasonal + 1, DAY))
        return tuple(tuple(lags) for lags in both if lags)

    order = SarimaOrder("rival", (1, WEEK), factors(p, seasonal_p), factors(q, seasonal_q))
    fits = estimate(order, hours[None], np.array([len(hours) - WEEK - 1]), run_in=0)
    return Recursion(fits, WEEK).run(WEEK)[:, 0]


def network(hours: Floats, kind: str, neurons: int, seed: int) -> Floats:
    """The next hour from the last 168, fed back through the week."""
    path = list((hours - hours.mean()) / hours.std())
    rows = sliding_window_view(path, WEEK + 1)
    inputs, wanted = rows[:, :-1], rows[:, -1]
    if kind == "RBF":
        rng = np.random.default_rng(seed)
        fitted = train(
            inputs, wanted, neurons=neurons, spread=SPREAD, initialisations=1, validation_share=0.25, rng=rng
        )
    else:
        fitted = MLPRegressor(
            hidden_layer_sizes=(neurons,), activation="logistic", solver="lbfgs", random_state=seed
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fitted.fit(inputs, wanted)
    for _ in range(WEEK):
        path.append(fitted.predict(np.array([path[-WEEK:]]))[0])
    return hours.mean() + hours.std() * np.array(path[-WEEK:])


def week_row(data: common.Data, day: date) -> list[float]:
    history = History(data[0], ForecastSpec(market=data[1], target="load", horizon=7))
    hours, (times, places) = history.view(day, 365).y.ravel(), history.delivery(day)
    actual = history.measured_at("load", times)
    orders, published_arima, kind, neurons, published_network = PUBLISHED[day]
    with threadpool_limits(1):
        errors = [mape(actual, network(hours, kind, neurons, seed)[places]) for seed in range(SEEDS)]
    ours = mape(actual, arima(hours, *orders)[places])
    return [published_arima, ours, published_network, float(np.mean(errors))]


def report(title: str, data: common.Data, days: list[date]) -> None:
    scores = [week_row(data, day) for day in days]
    rows = [[day, *row] for day, row in zip(days, scores, strict=True)]
    header = ["ARIMA, published", "Ours", "Network, published", f"Ours, mean of {SEEDS} seeds"]
    common.print_table([f"{title}, week from", *header], [*rows, ["**Mean**", *np.mean(scores, axis=0)]])
