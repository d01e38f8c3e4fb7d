"""All that a report says, before it is drawn."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

import pandas as pd

from dayahead.core.market import Market
from dayahead.core.names import Cutoff, Status, Target
from dayahead.core.notices import Notice, Topic, left_out_notices, reasons_in, status_of
from dayahead.models.base import Detail


@dataclass(frozen=True)
class TargetReport:
    """One target's part. A table with nothing to say may be an empty frame without columns."""

    target: Target
    label: str
    unit: str  # "" where a file does not say
    results: pd.DataFrame  # the run's output, with `core.names.RESULT_COLUMNS`
    scored: pd.DataFrame  # what errors come from: a backfill's results, or a replay of recent days
    series: pd.DataFrame  # the cleaned series: time, values and flags
    leaderboard: pd.DataFrame  # `evaluation.leaderboard.leaderboard` of `scored`
    weights: pd.DataFrame  # day, model, weight
    lags: pd.DataFrame  # series, lag, correlation, pacf, band, information, rank (0: not selected)
    details: dict[str, list[Detail]]  # by model
    left_out: dict[str, str]  # model: why
    quality: pd.DataFrame  # column, flag, count, first, last
    warnings: list[str]  # stale data, drift, how far to trust the intervals
    outside: tuple[str, ...] = ()  # the rows of the results that are someone else's forecast
    paths: pd.DataFrame | None = None  # of a daily forecast: a row for each time, a column for each path
    selecting: tuple[str, ...] = ()  # the models that read `lags`
    last_score: dict[str, Any] | None = None  # the newest issued forecast's row of the record's scores


@dataclass(frozen=True)
class Report:
    """All that a run's report says, with a part for each target."""

    kind: Literal["forecast", "backfill"]
    market: Market
    first: date  # delivery days, both ends included
    last: date
    cutoff: Cutoff
    targets: list[TargetReport]
    unavailable: dict[str, str] = field(default_factory=dict)  # target: why it has no part
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # that hold for every target

    @property
    def reasons(self) -> list[str]:
        """The reasons why the run is degraded. There are none if it is ok."""
        missing = [f"No {target} {self.kind}: {why}" for target, why in self.unavailable.items()]
        notices = [*(Notice(text, Topic.MISSING_TARGET) for text in missing), *self.warnings]
        for part in self.targets:
            notices += [*part.warnings, *left_out_notices(part.target, part.left_out)]
        return reasons_in(notices)

    @property
    def status(self) -> Status:
        return status_of(self.reasons)
