"""Fits the coefficients in `scale_and_skew.py`, on years before those that `intervals.py` scores.

python benchmarks/tune_intervals.py [--keep DIR]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from dayahead.forecasting.combination.ensemble import blends
from dayahead.forecasting.combination.error_predictors import predictors
from dayahead.forecasting.combination.forecast_table import ForecastTable
from dayahead.forecasting.combination.quantiles import LEVELS
from intervals import LOADS, NSW, ZONES, backtest, prepared

MODELS = "naive-day,naive-week,ridge"
YEARS = {
    "price": [*((case, 2023) for case in ZONES), (NSW, 2024)],
    "load": [(case, case.year - 1) for case in LOADS if case.name != "portugal"],
}
# On size and on skew. Loads differ too much for a common skew, or for common effects of these predictors.
PENALTY = {"price": (2e-3, 8e-3), "load": (1e-3, 1.0)}
LEFT_OUT = {"price": [], "load": ["level", "extreme level", "swing", "ramp", "change", "above usual"]}
DOUBTED = "new-england"  # its holidays alone would set their effect, so it counts in one fit of two
OUTER = LEVELS[LEVELS != 0.5]
SIDE = np.sign(OUTER - 0.5)


def examples(record, days, settings) -> pd.DataFrame:
    """Each forecast's predictors, and the error that followed, in typical errors of its window."""
    tables = []
    for _, blend in blends(record, days, settings):
        if sample := blend.sample:
            error = (record.actual[blend.rows] - blend.point) / sample.typical_error
            table = pd.DataFrame({name: values[sample.today] for name, values in predictors(sample).items()})
            tables.append(table.assign(error=error)[:: 60 // record.spec.minutes])
    return pd.concat(tables).dropna()


def effects(table: pd.DataFrame, target: str) -> pd.DataFrame:
    """Those that minimise the pinball loss. A predictor that never varies keeps the effect 0."""
    error, found = table["error"].to_numpy()[:, None], table.drop(columns=["error", *LEFT_OUT[target]])
    x, count = found.to_numpy(), found.shape[1]

    def loss(parameters):
        size, skew, widths = np.split(parameters, [count, 2 * count])
        quantiles = SIDE * np.exp((x @ size)[:, None] + np.outer(x @ skew, SIDE) + widths)
        slopes = ((error < quantiles) - OUTER) / len(error)
        pull = slopes * quantiles
        gradient = np.r_[x.T @ pull.sum(axis=1), x.T @ (pull @ SIDE), pull.sum(axis=0)]
        shrunk = np.r_[PENALTY[target][0] * size, PENALTY[target][1] * skew, 0 * widths]
        return (slopes * (quantiles - error)).sum() + shrunk @ parameters, gradient + 2 * shrunk

    start = np.zeros(2 * count + len(OUTER))
    fitted = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 60}).x
    return pd.DataFrame({"size": fitted[:count], "skew": fitted[count : 2 * count]}, found.columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder of result tables, to reuse and add to")
    keep = parser.parse_args().keep
    for target, cases in YEARS.items():
        tables = {}
        for case, year in cases:
            result = backtest(case, year, MODELS, keep, f"{case.name}-{year}-tuning")
            result["day"] = result["time"].dt.tz_localize(None).dt.floor("D")
            members = dict(list(result[result["model"] != "ensemble"].groupby("model")))
            plan, series = prepared(case, year)
            settings = plan.settings.ensemble
            record = ForecastTable(members, series, plan.specs[target])
            tables[case.name] = examples(record, plan.days[settings.window_days :], settings)
        fitted = effects(pd.concat(tables), target)
        if tables.pop(DOUBTED, None) is not None:
            fitted = (fitted + effects(pd.concat(tables), target)) / 2
        print(f"{target}\n{fitted.round(2)}\n")


if __name__ == "__main__":
    main()
