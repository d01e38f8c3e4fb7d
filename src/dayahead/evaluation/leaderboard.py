"""Scores every model of a result table, and ranks them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.names import ENSEMBLE, QUANTILES
from dayahead.evaluation import metrics
from dayahead.evaluation.baselines import best_baseline
from dayahead.evaluation.battery import battery_shares
from dayahead.evaluation.panel import Panel
from dayahead.view import Floats

REFERENCE = "naive-week"
SCALE_DAYS = 365
INTERVALS = {"coverage_50": ("q25", "q75"), "coverage_80": ("q10", "q90"), "coverage_90": ("q05", "q95")}
MEASURES = [
    *("mae", "rmse", "mape", "smape", "mase", "relative_mae", "pinball", *INTERVALS),
    *("mape_over_mean", "error_variance", "average_seasonal_error"),
    *("relative_to_baseline", "battery_share"),
]
COLUMNS = {
    **dict.fromkeys(["target", "model"], "str"),
    **dict.fromkeys(["days", "intervals"], "int64"),
    **dict.fromkeys(MEASURES, "float64"),
}


def leaderboard(results: pd.DataFrame, series: pd.DataFrame, clock: str) -> pd.DataFrame:
    """Return a row of scores for each target and model that has actuals, each target's best first.

    `series` is the cleaned series, with the history before the results. `clock` defines the day.
    """
    rows = []
    targets = sorted(results["target"].unique()) if len(results) else []
    for target in targets:
        panel = Panel.of(results[results["target"] == target] if len(targets) > 1 else results, clock)
        if panel.forecasts:
            rows += [{"target": target, **row} for row in _scores(panel, series, target)]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def ranking(panel: Panel) -> list[str]:
    """Rank the models, best first, by MAE against the most complete one on the intervals they share.

    So skipping hard days earns nothing. A model with under half of the intervals comes after the rest.
    """
    counts = {name: int((~np.isnan(values)).sum()) for name, values in panel.forecasts.items()}
    fullest = max(sorted(counts), key=lambda name: (counts[name], name == ENSEMBLE))

    def standing(name: str) -> tuple[bool, float, bool, str]:
        values = panel.forecasts[name]
        ratio = metrics.relative_mae(panel.actual, values, panel.forecasts[fullest])
        if math.isnan(ratio):  # the fullest was perfect there, or the two share nothing
            ratio = 1.0 if metrics.mae(panel.actual, values) == 0 else math.inf
        return 2 * counts[name] < counts[fullest], ratio, name != ENSEMBLE, name

    return sorted(counts, key=standing)


def _scores(panel: Panel, series: pd.DataFrame, target: str) -> list[dict[str, Any]]:
    actual, days = panel.actual, panel.days
    weekday = (days + 3) % 7
    values = pd.Series(series[target].to_numpy(np.float64), pd.DatetimeIndex(series["time"]))
    reference = _earlier(values, panel.times, days=7)
    if REFERENCE in panel.forecasts:
        reference = np.where(np.isnan(panel.forecasts[REFERENCE]), reference, panel.forecasts[REFERENCE])
    if (flag := flags.flag_column(target)) in series:
        values = values.where(series[flag].isin(flags.ACTUAL).to_numpy())
    scale = _daily_change(values, before=panel.times[0])
    ranked = ranking(panel)
    baseline = panel.forecasts[name] if (name := best_baseline(ranked)) else math.nan
    shares = battery_shares(panel) if target == "price" else {}
    rows = []
    for model in ranked:
        forecast = panel.forecasts[model]
        scored_days = days[~np.isnan(forecast)]
        mae = metrics.mae(actual, forecast)
        rows.append(
            {
                "model": model,
                "days": np.count_nonzero(np.bincount(scored_days - days.min())),
                "intervals": len(scored_days),
                "mae": mae,
                "rmse": metrics.rmse(actual, forecast),
                "mape": metrics.mape(actual, forecast),
                "smape": metrics.smape(actual, forecast),
                "mase": mae / scale if scale > 0 else math.nan,
                "relative_mae": metrics.relative_mae(actual, forecast, reference),
                "mape_over_mean": metrics.mape_over_mean(actual, forecast),
                "error_variance": metrics.error_variance(actual, forecast),
                "average_seasonal_error": metrics.average_seasonal_error(actual, forecast, weekday),
                "relative_to_baseline": metrics.relative_mae(actual, forecast, baseline),
                "battery_share": shares.get(model, math.nan),
                **(_interval_scores(actual, panel.quantiles[model]) if model in panel.quantiles else {}),
            }
        )
    return rows


def _interval_scores(actual: Floats, quantiles: dict[str, Floats]) -> dict[str, float]:
    losses = [metrics.pinball(actual, quantiles[name], level) for name, level in QUANTILES.items()]
    covered = {
        name: metrics.coverage(actual, quantiles[lower], quantiles[upper])
        for name, (lower, upper) in INTERVALS.items()
    }
    return {"pinball": float(np.mean(losses)), **covered}


def _daily_change(values: pd.Series, before: pd.Timestamp) -> float:
    """Return MASE's scale: the error of "the same as 24 hours ago" in the year before the results."""
    year = values[(values.index < before) & (values.index >= before - pd.Timedelta(days=SCALE_DAYS))]
    return metrics.mae(year, _earlier(year, year.index, days=1))


def _earlier(values: pd.Series, times: pd.DatetimeIndex, days: int) -> Floats:
    return values.reindex(times - pd.Timedelta(hours=24 * days)).to_numpy()
