"""`lear` against the published LEAR forecasts, and its recalibration against scikit-learn's."""

import argparse
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import common
from dayahead.core.clock import days_between
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.runner import Runner
from dayahead.models.lear import model as lear
from dayahead.models.lear.lasso import Lassos
from dayahead.settings import load_settings

WINDOWS = ["56", "84", "1092", "1456"]


def runner_for(name: str) -> Runner:
    series, market = common.epf(name)
    spec = ForecastSpec(market=market, target="price", known_ahead=market.known_ahead)
    return Runner(load_settings().model("lear"), series, spec)


def plain_lassos(x: np.ndarray, y: np.ndarray) -> Lassos:
    from support.oracles.lear import fit_lassos

    fits = fit_lassos(x, y)
    return Lassos(
        *(np.array([getattr(fit, part) for fit in fits]) for part in ("coef_", "intercept_", "alpha"))
    )


def speed_row(name: str, runner: Runner) -> list[object]:
    """The same recalibration of all four windows, with only the lasso solver exchanged."""
    view = runner.view(common.EPF_TEST[name][1])
    results = []

    def recalibrate() -> None:
        results.append(runner.model.forecast(view, None))

    ours = common.cpu_seconds(recalibrate, repeats=5)
    plain_lassos(np.eye(9), np.arange(9.0)[:, None])  # imports scikit-learn before the clock starts
    with patch.object(lear, "fit_lassos", plain_lassos):
        plain = common.cpu_seconds(recalibrate, repeats=1)
    return [name, ours, plain, f"{plain / ours:.0f}", float(np.abs(results[0] - results[-1]).mean())]


def accuracy_rows(name: str, runner: Runner, every: int, save: Path | None) -> list[list[object]]:
    days = days_between(*common.EPF_TEST[name], every)
    with threadpool_limits(1):
        values = [[window.values[0] for window in runner.model.by_window(runner.view(day))] for day in days]
    times = pd.DatetimeIndex(np.concatenate([runner.history.delivery(day)[0] for day in days]), name="time")
    ours = pd.DataFrame(np.hstack(values).T, times, WINDOWS)
    ours["Ensemble"] = ours.mean(axis=1)
    published = pd.read_csv(common.data_path(f"epf/Forecasts_{name}_DNN_LEAR_ensembles.csv"), index_col=0)
    published = published.set_index(pd.to_datetime(published.index, utc=True)).loc[times]
    actual = published["Real price"]
    if save:
        table = ours.rename(columns={"Ensemble": "forecast"}).assign(actual=actual)
        table.reset_index().to_parquet(save / f"lear-{name}.parquet")
    rows: list[list[object]] = []
    for window in ours:
        theirs = published[f"LEAR {window}"]
        mae, published_mae = (ours[window] - actual).abs().mean(), (theirs - actual).abs().mean()
        apart = (ours[window] - theirs).abs().mean()
        rows.append([name, window.lower(), published_mae, mae, f"{mae / published_mae - 1:+.1%}", apart])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="score every Nth test day only")
    parser.add_argument("--save", type=Path, metavar="DIR", help="also write the forecasts here, as parquet")
    options = parser.parse_args()
    runners = {name: runner_for(name) for name in common.EPF_TEST}
    common.print_table(
        [
            "Market",
            "Window, days",
            "Published MAE",
            "Our MAE",
            "Difference",
            "Mean distance between forecasts",
        ],
        (row for name in runners for row in accuracy_rows(name, runners[name], options.every, options.save)),
        digits=3,
    )
    common.print_table(
        ["Market", "`lear`, CPU s", "scikit-learn, CPU s", "Times faster", "Mean distance between forecasts"],
        (speed_row(name, runner) for name, runner in runners.items()),
        digits=3,
    )


if __name__ == "__main__":
    main()
