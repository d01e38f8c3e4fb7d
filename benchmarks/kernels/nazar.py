"""Speed of `three-stage`: a day against the paper's time, and the kernels against plain NumPy."""

from datetime import date
from functools import partial

import numpy as np

import common
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.runner import Runner
from dayahead.models.three_stage import kalman
from dayahead.models.three_stage.lags import WINDOW_DAYS
from dayahead.settings import load_settings
from studies.shared import PAPER
from support.oracles import three_stage as plain

NAME = "three-stage"
DAY = date(2019, 6, 19)
PUBLISHED_SECONDS = 279


def runner_for(data: common.Data, target: str, settings: dict[str, object]) -> Runner:
    model = load_settings({"models": {NAME: settings}}).model(NAME)
    return Runner(model, data[0], ForecastSpec(market=data[1], target=target))


def day_row(data: common.Data, label: str, settings: dict[str, object]) -> list[object]:
    """The price's run computes all three stages of load too, so it is the paper's whole day."""
    runner = runner_for(data, "price", settings)
    model, view = runner.model, runner.view(DAY)
    fitted = model.fit(view)
    fit = common.cpu_seconds(lambda: model.fit(view), repeats=2)
    forecast = common.cpu_seconds(lambda: model.forecast(view, fitted))
    return [label, fit, forecast, fit + forecast, round(PUBLISHED_SECONDS / (fit + forecast))]


def kernel_rows(data: common.Data) -> list[list[object]]:
    runner = runner_for(data, "load", {})
    model, view = runner.model, runner.view(DAY)
    fitted, days, options = model.fit(view), len(view.y), model.settings.kalman
    stage = model.primary(model.signals(view, fitted.scales), 0, fitted)
    noise = (options.prior_variance, options.process_noise)
    iteration = (stage.bounds, options.correction_rate, options.tolerance)
    known = np.full(2, days - 30)
    arguments = {
        "track": (stage.values, stage.terms, stage.extras, view.slots, WINDOW_DAYS, days, *noise),
        "roll": (stage.values.copy(), known, stage.weights[days], stage.terms, stage.extras, *iteration),
    }
    rows: list[list[object]] = []
    for name, given in arguments.items():
        fast, slow = (
            common.cpu_seconds(partial(getattr(module, name), *given)) for module in (kalman, plain)
        )
        rows.append([f"`kalman.{name}`", 1000 * fast, 1000 * slow, round(slow / fast)])
    return rows


def main() -> None:
    data = common.study("dk2")
    common.print_table(
        ["DK2, load and price, CPU s", "Monthly fit", "Day", "Both (limit 2.8)", "Times the paper's 279 s"],
        [day_row(data, "The paper's settings", PAPER), day_row(data, "Defaults", {})],
    )
    common.print_table(["Kernel", "Compiled, ms", "NumPy, ms", "Ratio"], kernel_rows(data))
