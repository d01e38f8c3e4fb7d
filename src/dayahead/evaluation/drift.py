"""Scores issued forecasts by the day, and notices when they get worse."""

import numpy as np
import pandas as pd

from dayahead.core.notices import Notice, Topic
from dayahead.evaluation.metrics import coverage, mae
from dayahead.settings import OperationsSettings

MIN_DAYS = 5  # set by judgement
SCORE_COLUMNS = ["day", "target", "on_time", "intervals", "mae", "coverage_90"]
THEIRS, OURS = "mae_of_", "mae_beside_"  # each before an outside forecast's name


def day_score(issued: pd.DataFrame, actual: pd.Series) -> tuple[int, float, float] | None:
    """Return a forecast's count of scored intervals, MAE and coverage, or None until actuals arrive."""
    values = actual.reindex(issued["time"]).to_numpy()
    if not (scored := int((~np.isnan(values)).sum())):
        return None
    return scored, mae(values, issued["forecast"]), coverage(values, issued["q05"], issued["q95"])


def outside_scores(issued: pd.DataFrame, outside: pd.DataFrame, actual: pd.Series) -> dict[str, float]:
    """Return each outside forecast's MAE, and the ensemble's on the same intervals."""
    scores: dict[str, float] = {}
    for name, rows in outside.groupby("model"):
        ours = issued.set_index("time")["forecast"].reindex(rows["time"]).to_numpy()
        values = np.where(np.isnan(ours), np.nan, actual.reindex(rows["time"]))
        scores |= {f"{THEIRS}{name}": mae(values, rows["forecast"]), f"{OURS}{name}": mae(values, ours)}
    return scores


def drift_warnings(scores: pd.DataFrame, settings: OperationsSettings) -> list[str]:
    """Warn if coverage or error has worsened lately. `scores` are one target's, oldest first."""
    warnings = []
    recent = scores.tail(settings.drift_days)
    if len(recent) >= MIN_DAYS and recent["coverage_90"].mean() < settings.drift_coverage:
        warnings.append(
            f"Drift: the 90% interval covered only {recent['coverage_90'].mean():.0%} of actuals "
            f"in the last {len(recent)} issued forecasts."
        )
    count = min(settings.drift_days, len(scores) // 2)
    if count >= min(MIN_DAYS, settings.drift_days):
        lately, before = scores["mae"].iloc[-count:].mean(), scores["mae"].iloc[:-count].mean()
        if lately > settings.drift_error_ratio * before:
            warnings.append(
                f"Drift: the last {count} issued forecasts had an MAE of {lately:,.2f}, "
                f"against {before:,.2f} before them."
            )
    for name in (column.removeprefix(THEIRS) for column in recent if column.startswith(THEIRS)):
        shared = recent[[OURS + name, THEIRS + name]].dropna()
        ours, theirs = shared.mean()
        if len(shared) >= MIN_DAYS and ours > theirs:
            warnings.append(
                f"{name} did better than the last {len(shared)} issued forecasts: "
                f"an MAE of {theirs:,.2f} against {ours:,.2f}."
            )
    return [Notice(text, Topic.DRIFT) for text in warnings]
