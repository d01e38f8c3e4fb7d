"""Scores the record of issued forecasts against the actuals that have arrived."""

import contextlib
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from dayahead.cleaning.resampling import at_resolution
from dayahead.core import flags, units
from dayahead.core.names import ENSEMBLE, SERIES, TOTAL, UNIT, Target
from dayahead.core.notices import Notice, Topic
from dayahead.core.spec import ForecastSpec
from dayahead.evaluation.drift import SCORE_COLUMNS, day_score, drift_warnings, outside_scores
from dayahead.models.registry import MODELS
from dayahead.pipeline.plan import Workload
from dayahead.storage.issued import Record
from dayahead.storage.tables import Damaged, Table, read_table, write_table

# Actuals are revised for weeks; older scores are kept as they stand.
RESCORED = timedelta(91)  # set by judgement


def score_issued(
    record: Record, plan: Workload, series: pd.DataFrame
) -> tuple[pd.DataFrame, dict[Target, list[str]]]:
    """Score and store the recent issued forecasts. Return the scores and each target's warnings."""
    today = plan.days[0]
    actuals = {
        target: flags.actuals(at_resolution(series, spec), target) for target, spec in plan.specs.items()
    }
    rows, damaged = [], []
    for day in (day for day in record.days() if today - RESCORED <= day < today):
        versions, unreadable = record.read(day)
        damaged += unreadable
        for target, actual in actuals.items():
            if (version := _binding(versions, target, plan.market.resolution)) is not None:
                row = {"day": day.isoformat(), "target": target, "on_time": version.facts["on_time"]}
                spec = plan.specs[target]
                if score := _score(_in_todays_unit(version.frame, spec), target, actual):
                    rows.append(row | {UNIT: spec.market.series[target].unit} | score)
    scores = pd.DataFrame(rows) if rows else pd.DataFrame(columns=SCORE_COLUMNS)
    if rows:
        _store(record, scores)
    notes = [f"The issued forecast {path} is damaged. It is kept, and not scored." for path in damaged]
    operations = plan.settings.operations
    drift = {target: drift_warnings(scores[scores["target"] == target], operations) for target in actuals}
    return scores, {
        target: [*(Notice(text, Topic.DRIFT) for text in own), *notes] for target, own in drift.items()
    }


def _in_todays_unit(results: pd.DataFrame, spec: ForecastSpec) -> pd.DataFrame:
    """Return a target's issued rows in the unit of its actuals; none if they cannot be converted."""
    rows, own = results[results["target"] == spec.target], spec.market.series[spec.target]
    if SERIES in rows and (rows[SERIES] == TOTAL).any():  # a portfolio is scored by its total
        rows = rows[(rows[SERIES] == TOTAL) & (rows["model"] == ENSEMBLE)]
    # A record without a unit holds the source's numbers as they were.
    unit = (rows[UNIT].iloc[0] if UNIT in rows else "") or own.converted_from or own.unit
    factor = units.factor(spec.target, unit, own.unit or unit, spec.minutes)
    if factor is None or factor == 1:
        return rows if factor else rows[:0]
    return rows.assign(**{name: rows[name] * factor for name in ("forecast", "q05", "q95")})


def _score(results: pd.DataFrame, target: Target, actual: pd.Series) -> dict[str, float]:
    is_own, models = (results["target"] == target).to_numpy(), results["model"]
    issued = results[is_own & (models == ENSEMBLE).to_numpy()]
    if (score := day_score(issued, actual)) is None:
        return {}
    is_outside = is_own & ~np.isin(models.to_numpy(), [ENSEMBLE, *MODELS])
    against = outside_scores(issued, results[is_outside], actual) if is_outside.any() else {}
    return dict(zip(SCORE_COLUMNS[-len(score) :], score, strict=True)) | against


def _binding(versions: list[Table], target: Target, resolution: str) -> Table | None:
    """Return the version to score: the last made before delivery began, or else the first.

    Hindsight must not improve a score.
    """
    fitting = [
        v for v in versions if v.facts["resolution"] == resolution and (v.frame["target"] == target).any()
    ]
    on_time = [version for version in fitting if version.facts["on_time"]]
    return on_time[-1] if on_time else fitting[0] if fitting else None


def _store(record: Record, scores: pd.DataFrame) -> None:
    with record.locked():
        with contextlib.suppress(Damaged):
            scores = pd.concat([read_table(record.scores).frame, scores])
        scores = scores.drop_duplicates(["day", "target"], keep="last").sort_values(["day", "target"])
        write_table(record.scores, scores, {"simulated": record.market.simulated})


def last_scores(record: Record, day: date) -> dict[str, dict[str, Any]]:
    """Return each target's newest score from the week before a delivery day."""
    try:
        scores = read_table(record.scores).frame
    except Damaged:
        return {}
    recent = scores[scores["day"].between(str(day - timedelta(7)), str(day), inclusive="left")]
    return {row["target"]: row for row in recent.to_dict("records")}
