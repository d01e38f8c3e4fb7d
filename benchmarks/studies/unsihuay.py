"""Unsihuay-Vila et al. 2009, Table 1: four weeks of load, each forecast a week ahead."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

import common
from dayahead.core.clock import day_start
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.runner import Runner
from dayahead.models.chaos_es.evolution import tune
from dayahead.models.chaos_es.neighbours import Parameters, predict
from dayahead.settings import load_settings
from studies import shared, unsihuay_rivals
from studies.shared import paper_config

PAPER = paper_config("chaos-es")
# The first day of each test week, with the published MAPE and parameters.
WEEKS = {
    "new-england-2002": [
        (date(2002, 2, 16), 2.685, Parameters(20, 10, 15, 1.0, 3)),
        (date(2002, 5, 11), 1.765, Parameters(21, 25, 15, 1.0, 3)),
        (date(2002, 8, 16), 4.156, Parameters(30, 17, 20, 1.0, 3)),
        (date(2002, 10, 25), 2.087, Parameters(28, 7, 8, 0.86564, 3)),
    ],
    "alberta": [
        (date(2004, 2, 16), 0.945, Parameters(30, 20, 12, 1.0, 2)),
        (date(2004, 5, 11), 0.812, Parameters(26, 15, 4, 0.894527, 2)),
        (date(2004, 8, 16), 1.272, Parameters(21, 10, 3, 1.0, 3)),
        (date(2004, 10, 25), 0.745, Parameters(15, 19, 5, 0.93863, 2)),
    ],
}
TITLES = {"new-england-2002": "New England", "alberta": "Alberta"}
WEEK, RIVALS, SEEDS = 168, 300, 5


def since_new_year(name: str) -> common.Data:
    """The paper's history begins on 1 January of the test year."""
    series, market = common.study(name)
    if name == "alberta":
        # Standard time all year: only so do the printed parameters give the published errors.
        market = market.model_copy(update=dict.fromkeys(("clock", "civil_clock"), "Etc/GMT+7"))
    first = day_start(WEEKS[name][0][0].replace(month=1, day=1), market.clock)
    return series[series["time"] >= first].reset_index(drop=True), market


def paper_runner(data: common.Data) -> Runner:
    spec = ForecastSpec(market=data[1], target="load", horizon=7)
    return Runner(load_settings(PAPER).model("chaos-es"), data[0], spec)


def mape(forecast: np.ndarray | pd.Series, actual: np.ndarray | pd.Series) -> float:
    return 100 * float(np.nanmean(np.abs(forecast / actual - 1)))


def share_better(hours: np.ndarray, steps: int, printed: Parameters) -> str:
    """How many random parameter sets predict the last `steps` hours better than the printed one."""
    before, actual = hours[:-steps], hours[-steps:]
    rng = np.random.default_rng(0)
    errors: list[float] = []
    while len(errors) < RIVALS:
        dimension, delay, neighbours = rng.integers(1, 51, 3).tolist()
        if (dimension - 1) * delay + WEEK < len(before):
            rival = Parameters(dimension, delay, neighbours, rng.uniform(0.1, 1), int(rng.integers(4)))
            errors.append(mape(predict(before, steps, rival), actual))
    return f"{np.mean(np.array(errors) < mape(predict(before, steps, printed), actual)):.1%}"


def week_rows(data: common.Data, day: date, printed: Parameters) -> tuple[list[float], list[object]]:
    runner = paper_runner(data)
    search = runner.model.settings
    history = runner.view(day).y.ravel()
    runs = [
        common.replay(data, model, "load", [day], horizon=7, config=config)
        for model, config in [
            ("chaos-es", PAPER),
            ("chaos-es", None),
            ("naive-day", None),
            ("naive-week", None),
        ]
    ]
    actual, places = runs[0]["actual"].to_numpy(), runner.history.delivery(day)[1]

    def score(parameters: Parameters) -> float:
        return mape(predict(history, WEEK, parameters)[places], actual)

    def searched(hours: np.ndarray, steps: int) -> float:
        rngs = [np.random.default_rng(seed) for seed in range(SEEDS)]
        return float(
            np.mean(
                [score(tune(hours, [len(hours) - steps], steps, search, rng).survivors[0]) for rng in rngs]
            )
        )

    # LOOK-AHEAD: this series includes the test week. The library has no such mode.
    with_test_week = runner.view(day + timedelta(7)).y.ravel()
    scores = [
        score(printed),
        searched(with_test_week, WEEK),
        *(mape(run["forecast"], actual) for run in runs),
    ]
    evidence = [
        mape(predict(history[: -2 * WEEK], 2 * WEEK, printed), history[-2 * WEEK :]),
        share_better(history, 2 * WEEK, printed),
        share_better(with_test_week, WEEK, printed),
        searched(history, 2 * WEEK),
    ]
    return scores, evidence


def main() -> None:
    table: list[list[object]] = []
    checks: list[list[object]] = []
    for name, weeks in WEEKS.items():
        data, scores = since_new_year(name), []
        for day, published, printed in weeks:
            ours, evidence = week_rows(data, day, printed)
            scores.append([published, *ours])
            table.append([f"{TITLES[name]}, {day}", *scores[-1]])
            checks.append([f"{TITLES[name]}, {day}", *evidence])
        table.append([f"**{TITLES[name]}, mean**", *np.mean(scores, axis=0).tolist()])

    print("Load a week ahead, MAPE, with history from 1 January.\n")
    apparent = [
        "Published",
        "Its printed parameters",
        f"Tuned on the test week (look-ahead), mean of {SEEDS} seeds",
    ]
    ahead = ["Truly ahead, paper's settings", "Truly ahead, defaults", "`naive-day`", "`naive-week`"]
    common.print_table(["Week from", *apparent, *ahead], table)
    print(
        "The loads are the operators' series for the paper's years, with Alberta on standard time. "
        "Its price cases, New England 2002 and Spain 2004, are left out for lack of those prices.\n\n"
        "The paper says that its parameters were chosen on the fortnight before each week. "
        f"Here they are ranked among {RIVALS} random sets, on that fortnight and on the week itself.\n"
    )
    ranks = ["Their MAPE on the fortnight", "Sets better on the fortnight", "Sets better on the test week"]
    common.print_table(
        ["Week from", *ranks, f"Test MAPE if tuned on the fortnight, mean of {SEEDS} seeds"], checks
    )
    print("The paper's two comparators, truly ahead, MAPE.\n")
    for name, weeks in WEEKS.items():
        unsihuay_rivals.report(TITLES[name], since_new_year(name), [day for day, *_ in weeks])
    shared.print_year([("`chaos-es`", "chaos-es", {}), ("Paper's settings", "chaos-es", shared.PAPER)])
