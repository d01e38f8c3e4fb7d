"""Rani's Ontario tables by year, best day, month and window, at the paper's settings and truly ahead."""

from calendar import month_name
from datetime import date

import numpy as np
import pandas as pd

import common
from dayahead.evaluation.metrics import mape
from studies.shared import paper_config

YEARS = {  # Table 4, from 2007
    "naive-day": (5.63, 4.93, 5.08, 4.89, 4.95, 5.04, 5.05, 4.90, 5.01, 5.44, 5.28, 5.15),
    "sarima-vss": (3.69, 3.26, 3.17, 3.43, 3.44, 3.73, 3.65, 3.59, 3.78, 4.17, 3.95, 4.33),
    "sarima": (2.98, 2.79, 2.75, 2.85, 2.85, 3.06, 3.01, 2.92, 3.06, 3.38, 3.37, 3.68),
    "rbfn": (3.07, 2.77, 2.71, 2.88, 2.81, 2.61, 2.72, 2.50, 2.73, 2.87, 2.84, 2.96),
    "sarima-rbfn": (2.39, 2.24, 2.24, 2.32, 2.29, 2.51, 2.57, 2.41, 2.61, 2.78, 2.75, 2.95),
}
MONTHS = {  # Table 8, of 2012
    "naive-day": (4.21, 3.49, 4.99, 4.82, 5.61, 6.59, 6.91, 6.12, 6.40, 3.96, 3.70, 3.68),
    "sarima-vss": (3.49, 2.61, 3.46, 2.89, 3.72, 5.48, 5.61, 5.37, 4.22, 2.81, 2.01, 3.03),
    "sarima": (2.72, 2.48, 3.08, 3.02, 3.08, 4.13, 4.27, 4.16, 3.03, 2.23, 2.09, 2.32),
    "rbfn": (2.17, 2.28, 3.44, 2.59, 2.40, 2.94, 3.11, 3.08, 3.26, 2.03, 2.09, 1.99),
    "sarima-rbfn": (1.97, 1.98, 2.67, 2.19, 2.07, 2.59, 2.87, 2.64, 2.59, 1.68, 1.73, 1.86),
}
# Table 3: the days on which each model was the best.
BEST_DAYS = {"naive-week": 389, "naive-day": 475, "sarima-vss": 552, "sarima": 1076, "rbfn": 989}
BEST_DAYS |= {"sarima-rbfn": 902}
# Tables 5 and 6, for four of their ten windows: the candidate with the lowest AIC, and the mean of all.
WINDOWS = {63: (3.23, 3.19), 91: (3.14, 3.07), 119: (3.14, 3.07), 140: (3.13, 3.06)}
WINDOW_SAMPLING = 4


def _beside(title: str, labels: list[object], published: dict, ours: pd.DataFrame) -> None:
    header = [title, *(text for name in published for text in (f"{name}, published", "Ours"))]
    columns = [column for name, figures in published.items() for column in (figures, ours[name])]
    means = ["**Mean**", *(float(np.mean(column)) for column in columns)]
    common.print_table(header, [*zip(labels, *columns, strict=True), means])


def report_years(errors: pd.DataFrame, days: pd.Series) -> None:
    print(f"Ontario by year. Ours is on {days.nunique()} days; `naive-day` shows what sampling alone does.\n")
    yearly = errors.groupby(days.dt.year).mean()
    _beside("Year", list(yearly.index), YEARS, yearly)
    shares = errors[list(BEST_DAYS)].groupby(days).mean().idxmin(axis=1).value_counts(normalize=True)
    total = sum(BEST_DAYS.values())
    rows = [[name, 100 * count / total, 100 * shares.get(name, 0.0)] for name, count in BEST_DAYS.items()]
    common.print_table(["Best model of the day", "Published, % of days", "Ours"], rows, digits=0)


def report_months(errors: pd.DataFrame, days: pd.Series) -> None:
    print("Ontario by month, on every day of 2012.\n")
    _beside("Month", list(month_name[1:]), MONTHS, errors.groupby(days.dt.month).mean())


def report_windows(data: common.Data, days: list[date]) -> None:
    def error(window: int, combine: str) -> float:
        config = paper_config("sarima", windows=[window], combine=combine)
        result = common.replay(data, "sarima", "load", days, config=config)
        return mape(result["actual"], result["forecast"])

    print(f"`sarima` by the days that it is estimated on. Ours is on {len(days)} days.\n")
    rows = [
        [window, lowest, error(window, "aic"), mean, error(window, "mean")]
        for window, (lowest, mean) in WINDOWS.items()
    ]
    common.print_table(["Window", "Lowest AIC, published", "Ours", "Mean, published", "Ours"], rows)
