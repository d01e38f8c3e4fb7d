"""Builds the predictors of how large an interval's error will be, and of which side it will fall on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dayahead.core.clock import DAY_MINUTES
from dayahead.forecasting.combination.forecast_table import ForecastTable
from dayahead.forecasting.combination.quantiles import HOUR_KERNEL, by_hour, by_lead, tamed_sizes
from dayahead.view import Floats

# Set by judgement.
DAY_HALF_LIFE, HOUR_HALF_LIFE = 3, 7  # in days, of recent errors: all of them, and those near the same hour
NEIGHBOURHOOD = 1.5  # in typical errors, around a forecast
MAX_DEVIATIONS = 3


@dataclass(frozen=True)
class ErrorSample:
    """The window's intervals whose errors are known, followed by today's."""

    record: ForecastTable
    rows: NDArray[np.intp]
    point: Floats  # what today's weights make of the members
    disagreement: Floats  # of the members, about that
    errors: Floats  # actual less `point`, for the past only

    @property
    def past(self) -> slice:
        return slice(len(self.errors))

    @property
    def today(self) -> slice:
        return slice(len(self.errors), None)

    @cached_property
    def typical_error(self) -> float:
        return float(tamed_sizes(self.errors).mean())

    @cached_property
    def level(self) -> Floats:
        """Return each forecast's rank among the window's, from -1 to 1."""
        return 2 * _share_below(self.point[self.past], self.point) - 1

    def relative(self, sizes: Floats) -> Floats:
        """Return the logarithm of each size over the window's mean. An unknown size counts as usual."""
        known = sizes[self.past][~np.isnan(sizes[self.past])]
        if not known.any():
            return np.zeros(len(sizes))
        return np.log(0.5 + np.where(np.isnan(sizes), 1, sizes / known.mean()))


def predictors(sample: ErrorSample) -> dict[str, Floats]:
    found = _from_errors(sample) | _from_level(sample) | _from_shape(sample) | _from_calendar(sample)
    return {name: values - values[sample.past].mean() for name, values in found.items()}


def input_predictors(sample: ErrorSample) -> list[Floats]:
    """Return each input known ahead, such as the temperature, in deviations from the window's mean."""
    columns = []
    for values in (column[sample.rows] for column in sample.record.inputs.values()):
        known = values[sample.past][~np.isnan(values[sample.past])]
        if len(known) and np.ptp(known):
            deviations = np.nan_to_num((values - known.mean()) / known.std())
            columns.append(np.clip(deviations, -MAX_DEVIATIONS, MAX_DEVIATIONS))
    return columns


def _from_errors(sample: ErrorSample) -> dict[str, Floats]:
    record, past = sample.record, sample.past
    hour, lead, issue = record.hour[sample.rows], record.lead[sample.rows], record.issue[sample.rows]
    size = tamed_sizes(sample.errors) / sample.typical_error
    of_hour, of_lead = by_hour(size, hour[past])[hour], by_lead(size, lead[past])[lead]
    size /= (of_hour * of_lead)[past]

    # Sums by day and hour, from which each forecast takes the days that were out at its cut-off.
    issued = issue - issue[0]
    days = issued[-1] + 1
    cells = (issued + lead)[past] * 24 + hour[past]
    totals = np.bincount(cells, size / size.mean(), days * 24).reshape(days, 24)
    counts = np.bincount(cells, minlength=days * 24).reshape(days, 24)
    age = np.arange(days)[:, None] - np.arange(days) - record.delay

    def lately(half_life: float, hours: Floats, prior_hours: float) -> Floats:
        fading = np.where(age >= 0, 0.5 ** (np.abs(age) / half_life), 0)
        prior = prior_hours * 60 / record.spec.minutes
        return np.log(0.2 + (fading @ (totals @ hours) + prior) / (fading @ (counts @ hours) + prior))

    return {
        "hour": np.log(of_hour),
        "lead": np.log(of_lead),
        "errors lately": lately(DAY_HALF_LIFE, np.ones((24, 1)), 12)[issued, 0],
        "errors lately at the hour": lately(HOUR_HALF_LIFE, HOUR_KERNEL, 3)[issued, hour],
    }


def _from_level(sample: ErrorSample) -> dict[str, Floats]:
    """Return predictors from the forecast's level. Prices stick where many have been, and at zero."""
    point, unit = sample.point, sample.typical_error
    actual = sample.record.actual[sample.rows[sample.past]]
    below, above = _share_below(actual, point + NEIGHBOURHOOD * unit * np.array([[-1], [1]]))
    return {
        "level": sample.level,
        "extreme level": sample.level**2,
        "crowded level": np.log(0.03 + above - below),
        "near zero": np.exp(-np.abs(point) / unit),
        "below zero": np.tanh(np.maximum(-point, 0) / unit),
    }


def _from_shape(sample: ErrorSample) -> dict[str, Floats]:
    record, point = sample.record, sample.point
    above_usual = point - record.usual[sample.rows]
    found = {
        "disagreement": sample.relative(sample.disagreement),
        "change": sample.relative(np.abs(point - record.newest[sample.rows])),
        "unusual": sample.relative(np.abs(above_usual)),
        "above usual": np.nan_to_num(np.arcsinh(above_usual / (2 * sample.typical_error))),
    }
    if record.spec.cutoff == "step":  # later forecasts hold news from within the day
        return found | dict.fromkeys(("ramp", "swing"), np.zeros(len(point)))
    ramps = [_ramp(point[rows], 60 // record.spec.minutes) for rows in (sample.past, sample.today)]
    day = np.unique(record.wall[sample.rows] // DAY_MINUTES, return_inverse=True)[1]

    def day_mean(values: Floats) -> Floats:
        return (np.bincount(day, values) / np.bincount(day))[day]

    swing = day_mean(np.abs(point - day_mean(point)))
    return found | {"ramp": sample.relative(np.concatenate(ramps)), "swing": sample.relative(swing)}


def _from_calendar(sample: ErrorSample) -> dict[str, Floats]:
    """Return predictors from the calendar. Holidays count by how much the series' Sundays differ."""
    record, rows = sample.record, sample.rows
    weekday, actual = record.weekday[rows], record.actual[rows[sample.past]]
    working, sundays = actual[weekday[sample.past] < 5], actual[weekday[sample.past] == 6]
    gap = abs(working.mean() - sundays.mean()) if len(working) and len(sundays) else 0
    stake = np.log1p(gap / sample.typical_error)
    return {
        "weekend": 1.0 * (weekday >= 5),
        "holiday": stake * record.holiday[rows],
        "beside a holiday": stake * record.beside_holiday[rows],
        "last saw a holiday": stake * record.holiday_newest[rows],
        "year's end": stake * record.year_end[rows],
    }


def _ramp(values: Floats, span: int) -> Floats:
    padded = np.concatenate([values[:1].repeat(span), values, values[-1:].repeat(span)])
    return np.abs(values - padded[: -2 * span]) + np.abs(padded[2 * span :] - values)


def _share_below(sample: Floats, values: Floats) -> Floats:
    return np.searchsorted(np.sort(sample), values) / len(sample)
