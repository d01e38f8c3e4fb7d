"""Combines the members day by day, from the errors that were visible at each cut-off."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.clock import DAY_MINUTES, EPOCH, day_start
from dayahead.core.names import MEAN, QUANTILES, TARGETS, quantile_column
from dayahead.core.renamed import takes_released_keywords
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.combination.distribution import Distribution, calibrated, uncalibrated
from dayahead.forecasting.combination.error_predictors import ErrorSample
from dayahead.forecasting.combination.forecast_table import ForecastTable
from dayahead.forecasting.combination.paths import joint_probabilities, past_patterns
from dayahead.forecasting.combination.weights import learn_weights, plausible, prior_divisors, track_record
from dayahead.settings import EnsembleSettings
from dayahead.view import Floats

# Set by judgement.
EARLY_DAYS = 28
MIN_SOUND_DAYS = 14
MIN_ISSUES = 16  # of a multi-day horizon, whatever the window
STALE_ROUNDING = 0.45  # a day counts as stale when a little over half of it is missing
MINORITY_VOICE = 0.1  # the share of the members' disagreement in which all count alike
# The few errors that a long gap leaves understate those to come. Chosen on Sydney's substations in 2022.
GAP_WIDENING = 0.4


@dataclass(frozen=True)
class Combined:
    forecasts: pd.DataFrame  # day, time, forecast, the quantiles, record_days, stale_days, mean
    weights: pd.DataFrame  # day, model, weight

    @property
    def further_quantiles(self) -> list[str]:
        """The columns of the quantiles that the settings add, which follow the mean."""
        names = list(self.forecasts.columns)
        return names[names.index(MEAN) + 1 :]

    @classmethod
    def joined(cls, parts: Sequence["Combined"]) -> "Combined":
        forecasts = pd.concat([part.forecasts for part in parts]).sort_values("time", ignore_index=True)
        weights = pd.concat([part.weights for part in parts])
        return cls(forecasts, weights.sort_values("day", kind="stable", ignore_index=True))


@dataclass(frozen=True)
class Blend:
    """One forecast of the ensemble, before its distribution."""

    record: ForecastTable
    rows: NDArray[np.intp]
    weights: dict[str, float]
    point: Floats
    sample: ErrorSample | None  # None where no member has a record yet
    seen: Floats  # the window's readings
    record_days: int
    stale_days: int
    lost: float = 0.0  # see `ForecastTable.share_lost`

    def distribution(self) -> tuple[Distribution, Floats | None]:
        """Return the forecast's distribution, and the window's errors divided by their scales."""
        if self.sample is None:
            offsets, scores = uncalibrated(self.seen, self.point), None
        else:
            offsets, scores = calibrated(self.sample)
            offsets = offsets * (1 + GAP_WIDENING * self.lost)
        # Errors grow about as the root of the days from the last data.
        values = self.point[:, None] + offsets * np.sqrt(1 + self.stale_days / self.record.delay)
        return Distribution(np.maximum(values, _floor(self.record.spec, self.seen))), scores


def window(day: date, horizon: int, settings: EnsembleSettings) -> list[date]:
    """Return the days of the earlier forecasts that weights and quantiles for `day` are learned from."""
    issues = settings.window_days if horizon == 1 else max(settings.window_days // horizon, MIN_ISSUES)
    return [day - timedelta(horizon * back) for back in range(issues, 0, -1)]


@takes_released_keywords
def combine(
    members: Mapping[str, pd.DataFrame],
    series: pd.DataFrame,
    spec: ForecastSpec,
    days: Sequence[date],
    settings: EnsembleSettings,
) -> Combined:
    """Combine the members' tables of `day`, `time` and `forecast`. Days that none forecast are skipped."""
    names = ["day", "time", "forecast", *QUANTILES, "record_days", "stale_days", MEAN]
    further = {
        name: level for level in settings.further_quantiles if (name := quantile_column(level)) not in names
    }
    names += further
    record, forecasts, weights = ForecastTable(members, series, spec), [], []
    for day, blend in blends(record, days, settings):
        distribution, rows = blend.distribution()[0], blend.rows
        counts = np.full((2, len(rows)), [[blend.record_days], [blend.stale_days]])
        figures = [blend.point, *distribution.quantiles().T, *counts, distribution.mean()]
        figures += [distribution.at(np.full((len(rows), 1), level))[:, 0] for level in further.values()]
        forecasts.append([record.issue[rows], record.time[rows], *figures])
        weights += [(pd.Timestamp(day), name, weight) for name, weight in blend.weights.items()]
    columns = {
        name: np.concatenate([part[at] for part in forecasts] or [[]]) for at, name in enumerate(names)
    }
    table = pd.DataFrame(columns)
    table["day"] = pd.to_datetime(table["day"], unit="D").dt.as_unit("us")
    table["time"] = pd.to_datetime(table["time"], unit="us", utc=True).dt.as_unit("us")
    return Combined(table, pd.DataFrame(weights, columns=["day", "model", "weight"]))


def scenarios(
    members: Mapping[str, pd.DataFrame],
    series: pd.DataFrame,
    spec: ForecastSpec,
    days: Sequence[date],
    settings: EnsembleSettings,
) -> pd.DataFrame:
    """Return joint paths for the forecasts of `combine`, with a row for each time and a column a path."""
    record, count = ForecastTable(members, series, spec), settings.scenarios
    place = (record.wall - record.issue * DAY_MINUTES) // spec.minutes
    times, values = [record.time[:0]], [np.empty((0, count))]
    for day, blend in blends(record, days, settings):
        (distribution, scores), patterns = blend.distribution(), None
        if blend.sample and scores is not None:
            past, places = blend.sample.rows[blend.sample.past], spec.horizon * DAY_MINUTES // spec.minutes
            patterns = past_patterns(scores, record.issue[past], place[past], places)
        rng = np.random.default_rng([day.toordinal(), TARGETS.index(spec.target)])
        values.append(distribution.at(joint_probabilities(patterns, place[blend.rows], count, rng)))
        times.append(record.time[blend.rows])
    index = pd.DatetimeIndex(np.concatenate(times).view("datetime64[us]"), tz="UTC", name="time")
    return pd.DataFrame(np.vstack(values), index, np.arange(1, count + 1))


def blends(
    record: ForecastTable, days: Sequence[date], settings: EnsembleSettings
) -> Iterator[tuple[date, Blend]]:
    for day in days:
        number = (day - EPOCH).days
        if len(today := np.arange(*np.searchsorted(record.issue, [number, number + 1]))):
            yield day, _blend_of(record, day, today, settings)


def _blend_of(record: ForecastTable, day: date, today: NDArray[np.intp], settings: EnsembleSettings) -> Blend:
    """Drop implausible members, weigh the rest by their record, and collect that mix's past errors."""
    spec = record.spec
    edges = window(day, spec.horizon, settings)[0], day - timedelta(record.delay - 1)
    bounds = [int(day_start(edge, spec.market.clock).timestamp()) * 10**6 for edge in edges]
    past = np.arange(*np.searchsorted(record.time, bounds))
    past = past[~np.isnan(record.actual[past])]
    past = past[record.is_trusted(record.time[past], bounds[1], forecasts=True)]
    # A forecast made without a rejected input says little about one that has it.
    sound = past[~record.had_rejected_input[past]]
    past = sound if len(sound) * spec.minutes >= MIN_SOUND_DAYS * DAY_MINUTES else past
    visible = slice(*np.searchsorted(record.measured_time, bounds))
    seen = record.measured[visible]
    newest = record.measured_time[visible][-1] if len(seen) else bounds[1]
    stale_days = int((bounds[1] - newest) / (DAY_MINUTES * 60e6) + STALE_ROUNDING)
    seen = seen[record.is_trusted(record.measured_time[visible], bounds[1])]

    members = np.flatnonzero(~np.isnan(record.forecasts[today]).any(axis=0))
    # Under `step`, later forecasts hold news from within the day, which weights must not see.
    judged = today[:1] if spec.cutoff == "step" else today
    members = members[plausible(record.forecasts[np.ix_(judged, members)], seen)]
    earlier = record.forecasts[np.ix_(past, members)]
    proven, kept, known = track_record(earlier, record.actual[past], spec.minutes)
    past = past[kept]
    actual, names = record.actual[past], record.names[members]
    record_days = len(np.unique(record.wall[past] // DAY_MINUTES))
    lost = record.share_lost(len(seen), bounds)
    # After a long gap the models still have their history, so a naive member must earn its weight.
    untried = ~proven & np.char.startswith(names, "naive-") & (lost > 0 and settings.method == "weights")
    weights = np.full(len(members), 1.0) if untried.all() else 1.0 - untried
    weights /= weights.sum()
    if settings.method == "weights" and proven.any():
        # Early on only the naive members have a record, so the untried get an equal share.
        weights[~proven] *= record_days < EARLY_DAYS
        age = (record.issue[today[0]] - record.issue[past]).astype(float)
        naive = np.char.startswith(names[proven], "naive-")
        learned = learn_weights(
            actual[:, None] - known, age, record_days, naive, prior_divisors(names[proven], spec)
        )
        weights[proven] = learned * (1 - weights[~proven].sum())
    forecasts = record.forecasts[np.ix_(today, members)]
    point = np.maximum(_mixed(forecasts, weights, settings), _floor(spec, seen))

    sample = None
    if proven.any():
        shares = weights[proven] / weights[proven].sum()
        before = np.maximum(_mixed(known, shares, settings), _floor(spec, seen))
        points, voices = np.r_[before, point], (1 - MINORITY_VOICE) * shares + MINORITY_VOICE / len(shares)
        apart = np.vstack([known, forecasts[:, proven]]) - points[:, None]
        sample = ErrorSample(record, np.r_[past, today], points, np.sqrt(apart**2 @ voices), actual - before)
    by_name = dict(zip(names.tolist(), weights.tolist(), strict=True))
    return Blend(record, today, by_name, point, sample, seen, record_days, stale_days, lost)


def _mixed(forecasts: Floats, weights: Floats, settings: EnsembleSettings) -> Floats:
    return np.median(forecasts, axis=1) if settings.method == "median" else (forecasts * weights).sum(axis=1)


def _floor(spec: ForecastSpec, seen: Floats) -> float:
    """Return the least value to forecast: zero for a load that has not been negative."""
    return 0.0 if spec.target == "load" and seen.min(initial=0) >= 0 else -np.inf
