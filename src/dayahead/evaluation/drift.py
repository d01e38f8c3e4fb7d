"""Scores issued forecasts by the day, and notices when they get worse."""

import pandas as pd

from dayahead.settings import OperationsSettings

MIN_DAYS = 5
SCORE_COLUMNS = ["day", "target", "on_time", "intervals", "mae", "coverage_90"]


def day_score(issued: pd.DataFrame, actual: pd.Series) -> tuple[int, float, float] | None:
    """Intervals scored, MAE and coverage of one ensemble forecast; None until actuals arrive."""
    rows = issued.assign(actual=actual.reindex(issued["time"]).to_numpy()).dropna(subset="actual")
    if rows.empty:
        return None
    covered = rows["actual"].between(rows["q05"], rows["q95"])
    return len(rows), float((rows["actual"] - rows["forecast"]).abs().mean()), float(covered.mean())


def drift_warnings(scores: pd.DataFrame, settings: OperationsSettings) -> list[str]:
    """`scores` are one target's, oldest first."""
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
    return warnings
