"""Combines the members day by day, from the errors that were visible at each cut-off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, EPOCH, day_start, wall_minutes
from dayahead.core.names import QUANTILES
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.combination.quantiles import LEVELS, Where, error_quantiles
from dayahead.forecasting.combination.weights import credible_range, learn_weights, plausible
from dayahead.settings import EnsembleSettings
from dayahead.view import Floats

MIN_RECORD_DAYS = 5  # a member with fewer days of errors is not weighed by them
EARLY_DAYS = 28
MIN_ISSUES = 16  # of a multi-day horizon, whatever the window


@dataclass(frozen=True)
class Combined:
    forecasts: pd.DataFrame  # day, time, forecast, the quantiles, record_days, stale_days
    weights: pd.DataFrame  # day, model, weight

    @classmethod
    def joined(cls, parts: Sequence["Combined"]) -> "Combined":
        forecasts = pd.concat([part.forecasts for part in parts]).sort_values("time", ignore_index=True)
        weights = pd.concat([part.weights for part in parts]).sort_values(
            "day", kind="stable", ignore_index=True
        )
        return cls(forecasts, weights)


def window(day: date, horizon: int, settings: EnsembleSettings) -> list[date]:
    """The earlier forecasts that weights and quantiles for `day` are learned from."""
    issues = settings.window_days if horizon == 1 else max(settings.window_days // horizon, MIN_ISSUES)
    return [day - timedelta(horizon * back) for back in range(issues, 0, -1)]


def combine(
    members: Mapping[str, pd.DataFrame],
    series: pd.DataFrame,
    spec: ForecastSpec,
    days: Sequence[date],
    settings: EnsembleSettings,
) -> Combined:
    """Each member's table has `day`, `time` and `forecast`. Days that no member forecast are skipped."""
    record = _Record(members, series, spec)
    forecasts, weights = [], []
    for day in days:
        if (outcome := record.combine(day, settings)) is not None:
            forecasts.append(outcome[0])
            weights += [(pd.Timestamp(day), name, weight) for name, weight in outcome[1].items()]
    names = ["day", "time", "forecast", *QUANTILES, "record_days", "stale_days"]
    table = pd.DataFrame(
        {name: np.concatenate([part[name] for part in forecasts] or [np.empty(0)]) for name in names}
    )
    table["day"] = pd.to_datetime(table["day"], unit="D").dt.as_unit("us")
    table["time"] = pd.to_datetime(table["time"], unit="us", utc=True).dt.as_unit("us")
    return Combined(table, pd.DataFrame(weights, columns=["day", "model", "weight"]))


class _Record:
    """All members' forecasts side by side, in time order, with what then happened."""

    def __init__(self, members: Mapping[str, pd.DataFrame], series: pd.DataFrame, spec: ForecastSpec) -> None:
        self.spec = spec
        self.names = np.array(list(members))
        self.naive = np.char.startswith(self.names, "naive-")
        keys = pd.concat([table[["day", "time"]] for table in members.values()])
        keys = keys.drop_duplicates("time").sort_values("time")
        times = pd.DatetimeIndex(keys["time"]).as_unit("us")
        self.time = times.asi8
        self.issue = keys["day"].to_numpy().astype("datetime64[D]").astype(np.int64)
        self.lead = wall_minutes(times, spec.market.clock) // DAY_MINUTES - self.issue
        self.hour = wall_minutes(times, spec.market.civil_clock) % DAY_MINUTES // 60
        self.forecasts = np.column_stack(
            [table.set_index("time")["forecast"].reindex(times).to_numpy() for table in members.values()]
        )
        measured = series[flags.is_measured(series, spec.target)]
        self.measured_time = pd.DatetimeIndex(measured["time"]).as_unit("us").asi8
        self.measured = measured[spec.target].to_numpy()
        self.actual = pd.Series(self.measured, self.measured_time).reindex(self.time).to_numpy()

    def combine(
        self, day: date, settings: EnsembleSettings
    ) -> tuple[dict[str, NDArray], dict[str, float]] | None:
        number = (day - EPOCH).days
        today = np.arange(*np.searchsorted(self.issue, [number, number + 1]))
        if not len(today):
            return None
        clock = self.spec.market.clock
        last = self.spec.last_visible_day(self.spec.target, day)
        oldest = window(day, self.spec.horizon, settings)[0]
        bounds = [int(day_start(edge, clock).timestamp()) * 10**6 for edge in (oldest, last + timedelta(1))]
        past = np.arange(*np.searchsorted(self.time, bounds))
        past = past[~np.isnan(self.actual[past])]
        seen = slice(*np.searchsorted(self.measured_time, bounds))

        members = np.flatnonzero(~np.isnan(self.forecasts[today]).any(axis=0))
        # Under `step`, later forecasts hold news from within the day, which weights must not see.
        judged = today[:1] if self.spec.cutoff == "step" else today
        members = members[plausible(self.forecasts[np.ix_(judged, members)], self.measured[seen])]
        proven, past, known = self._track_record(members, past)
        age = number - self.issue[past]
        record_days = len(np.unique(age - self.lead[past]))
        weights = np.full(len(members), 1 / len(members))
        if settings.method == "weights" and proven.any():
            # Early on only the naive members have a record, so the untried get an equal share.
            weights[~proven] *= record_days < EARLY_DAYS
            learned = learn_weights(
                self.actual[past, None] - known, age.astype(float), record_days, self.naive[members[proven]]
            )
            weights[proven] = learned * (1 - weights[~proven].sum())
        point = _blend(self.forecasts[np.ix_(today, members)], weights, settings)

        delay = (day - last).days
        newest = self.measured_time[seen][-1] if seen.stop > seen.start else bounds[1]
        stale = int((bounds[1] - newest) / (DAY_MINUTES * 60e6) + 0.45)
        if proven.any():
            errors = self.actual[past] - _blend(known, weights[proven] / weights[proven].sum(), settings)
            where = Where(age, self.lead[past], self.hour[past])
            offsets = error_quantiles(
                errors, where, Where(0 * today, self.lead[today], self.hour[today]), delay
            )
        else:
            offsets = _uncalibrated(self.measured[seen], point)
        # Errors grow about as the root of the days from the last data.
        offsets = offsets * np.sqrt((delay + stale) / delay)
        columns = {
            "day": self.issue[today],
            "time": self.time[today],
            "forecast": point,
            **dict(zip(QUANTILES, (point[:, None] + offsets).T, strict=True)),
            "record_days": np.full(len(today), record_days),
            "stale_days": np.full(len(today), stale),
        }
        return columns, dict(zip(self.names[members].tolist(), weights.tolist(), strict=True))

    def _track_record(
        self, members: NDArray[np.intp], past: NDArray[np.intp]
    ) -> tuple[NDArray, NDArray, Floats]:
        """Which members have errors enough to be judged by, the intervals to judge on, and their forecasts.

        Where a member has none, that of the best member with a full record stands in, so that a
        newcomer neither shortens the others' record nor gains by its absence.
        """
        forecasts = self.forecasts[np.ix_(past, members)]
        present = ~np.isnan(forecasts)
        proven = present.sum(axis=0) >= MIN_RECORD_DAYS * (DAY_MINUTES - 120) // self.spec.minutes
        if not proven.any():
            return proven, past[:0], forecasts[:0, proven]
        rows = present[:, present.sum(axis=0).argmax()]
        actual = self.actual[past[rows]]
        forecasts = np.clip(forecasts[rows][:, proven], *credible_range(actual))
        best = np.nanargmin(np.abs(forecasts - actual[:, None]).mean(axis=0))
        return proven, past[rows], np.where(np.isnan(forecasts), forecasts[:, [best]], forecasts)


def _blend(forecasts: Floats, weights: Floats, settings: EnsembleSettings) -> Floats:
    return np.median(forecasts, axis=1) if settings.method == "median" else (forecasts * weights).sum(axis=1)


def _uncalibrated(history: Floats, point: Floats) -> Floats:
    """With no errors to learn from, a Laplace distribution as wide as the series itself varies."""
    values = history if len(history) else point
    spread = np.abs(values - np.median(values)).mean()
    laplace = -np.sign(LEVELS - 0.5) * np.log(1 - 2 * np.abs(LEVELS - 0.5))
    return np.tile(spread * laplace, (len(point), 1))
