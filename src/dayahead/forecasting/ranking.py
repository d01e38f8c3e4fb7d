"""Ranks lags as inputs for one target, from a view alone.

`rank` orders the inputs that are visible at the forecast's lead. `step_rank` orders the lags of load and of
price from one slot on, for the papers' models whose settings ask for selected lags.
"""

import numpy as np
import pandas as pd

from dayahead.core.names import Target
from dayahead.features.correlation import (
    autocorrelation,
    confidence_band,
    cross_correlation,
    partial_autocorrelation,
)
from dayahead.features.information import binary_by_lag, knn_by_lag, pick_lags
from dayahead.forecasting.candidates import nearest_lag, select_inputs
from dayahead.forecasting.runner import Lags
from dayahead.settings import SelectionSettings
from dayahead.view import Floats, View

MIN_DAYS = 14  # set by judgement
COLUMNS = {
    "series": "str",
    "lag": "int64",
    "correlation": "float64",
    "pacf": "float64",
    "band": "float64",
    "information": "float64",
    "rank": "int64",
    "visible": "bool",
    "gain": "float64",
    "step_rank": "int64",
}
ESTIMATORS = {"binary": binary_by_lag, "knn": knn_by_lag}


def rank_lags(view: View, settings: SelectionSettings) -> pd.DataFrame:
    """Return a row for each candidate lag of each series with enough history. Rank 0 is not selected."""
    if len(view.y) < MIN_DAYS:
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    tables = [_own_lags(view.y[-settings.days :], settings).assign(series=view.target)]
    if view.other is not None and (days := min(len(view.y), len(view.other))) >= MIN_DAYS:
        rows = slice(max(0, days - settings.days), days)
        name = "price" if view.target == "load" else "load"
        tables.append(_cross_lags(view.y[rows], view.other[rows], settings).assign(series=name))
    at_lead = select_inputs(view, settings)
    table = pd.concat(tables).merge(at_lead, "outer", ["series", "lag"], suffixes=("", " at lead"))
    table = table.fillna({"correlation": table["correlation at lead"], "rank": 0, "step_rank": 0})
    nearest = {name: nearest_lag(view, name) for name in table["series"].unique()}
    table["visible"] = table["lag"] >= table["series"].map(nearest)
    table = table.sort_values("series", key=lambda names: names != view.target, kind="stable")
    return table[list(COLUMNS)].astype(COLUMNS).reset_index(drop=True)


def lags_of(ranking: pd.DataFrame, target: Target) -> Lags:
    series, lags = ranking["series"].tolist(), ranking["lag"].tolist()

    def in_order(column: str) -> list[tuple[str, int]]:
        ranked = zip(ranking[column].tolist(), series, lags, strict=True)
        return [(name, lag) for rank, name, lag in sorted(row for row in ranked if row[0] > 0)]

    # A table of the first release has only the order by the step, under the name `rank`.
    by_step = in_order("step_rank" if "step_rank" in ranking else "rank")
    return Lags(
        tuple(lag for name, lag in by_step if name == target),
        tuple(lag for name, lag in by_step if name != target),
        tuple(in_order("rank")),
    )


def _own_lags(y: Floats, settings: SelectionSettings) -> pd.DataFrame:
    max_lag = _max_lag(y, settings)
    acf = autocorrelation(y.ravel(), max_lag)
    information = ESTIMATORS[settings.estimator](y, y, max_lag)
    picked = pick_lags(information, information, settings.count, settings.redundancy)
    return _table(acf, information, picked, y.size).assign(pacf=partial_autocorrelation(acf)[1:])


def _cross_lags(y: Floats, other: Floats, settings: SelectionSettings) -> pd.DataFrame:
    max_lag, estimator = _max_lag(y, settings), ESTIMATORS[settings.estimator]
    information, shared = estimator(y, other, max_lag), estimator(other, other, max_lag)
    picked = pick_lags(information, shared, settings.cross_count, settings.redundancy)
    return _table(cross_correlation(y.ravel(), other.ravel(), max_lag), information, picked, y.size)


def _max_lag(y: Floats, settings: SelectionSettings) -> int:
    """Return the longest lag: at most half the history, so that it has pairs to be judged and trained on."""
    days, slots = y.shape
    return min(settings.max_lag_days, days // 2) * slots


def _table(correlation: Floats, information: Floats, picked: list[int], samples: int) -> pd.DataFrame:
    rank = np.zeros(len(correlation), dtype=np.int64)
    rank[picked] = np.arange(1, len(picked) + 1)
    columns = {"lag": np.arange(len(rank)), "correlation": correlation, "information": information}
    return pd.DataFrame({**columns, "step_rank": rank, "band": confidence_band(samples)}).iloc[1:]
