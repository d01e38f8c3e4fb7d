"""Learns the joint effect of all columns known ahead on the target, as one series.

For a price it is the residual load, whichever columns hold demand, wind and sun, and whether as output or as
weather. For a load it is the part that is due to the weather. Twin columns share their weight in it.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dayahead.features.column_ranking import ColumnStats, completeness, real_days
from dayahead.features.earlier_days import Singles
from dayahead.view import Floats, View

# Limits are set by judgement; the rest was chosen with benchmarks/tuning.py.
MAX_SHAPED = 8  # columns that may bend and linger; any more enter in a straight line
SMOOTHING_DAYS = 4
MAX_DAYS = 1092
MAX_DEVIATIONS = 5
SEASON, TOGETHER = 0.3, 0.7  # how far an effect may change with the season, and with the leading column


@dataclass(frozen=True)
class EffectSettings:
    knots: tuple[float, ...]  # in standard deviations: where an effect may bend
    lingering_hours: tuple[float, ...]  # buildings answer to the last hours' and days' weather too
    nearby_hours: float | None  # a slot also learns from those about this near; None is one effect for all
    apart_days: tuple[int, ...]  # it is learned from changes over these spans, so that slow trends drop out
    half_life_days: float
    penalty: float


EFFECT_SETTINGS = {
    "load": EffectSettings((-1, -0.3, 0.4, 1.1), (6, 30), 2, (7,), 700, 3),
    "price": EffectSettings((), (), None, (1, 7), 240, 1),
}


@dataclass(frozen=True)
class JointEffect:
    coefficients: Singles  # (slots, terms)
    normal: Singles  # (slots,)
    spread: float

    @classmethod
    def learn(cls, view: View, columns: dict[str, ColumnStats], units: Floats) -> "JointEffect":
        """Fit the effect. `units` is (days, 1): the size of an ordinary change of the target at the time."""
        settings, first = EFFECT_SETTINGS[view.target], max(len(view.y) - MAX_DAYS, 0)
        view, units = view.since(first), units[first:]
        terms, days = _terms(view, columns), len(view.y)
        gram, moment = np.zeros((view.slots, len(terms), len(terms))), np.zeros((view.slots, len(terms), 1))
        for apart in settings.apart_days:
            rows = np.arange(apart, days)
            change = np.arcsinh((view.y[rows] - view.y[rows - apart]) / units[rows])
            weight = _pair_weights(view, columns, rows, apart) / np.maximum(np.abs(change), 0.5) ** 0.5
            weight *= 0.5 ** ((days - rows[:, None]) / settings.half_life_days)
            root = np.sqrt(weight).astype(np.float32)
            x = (terms[:, :, apart:days] - terms[:, :, : max(days - apart, 0)]) * root.T
            x = x.transpose(1, 0, 2)
            gram += x @ x.mT
            moment += x @ (change * root).T.astype(np.float32)[:, :, None]
        nearness = _nearness(view.slots, settings.nearby_hours)
        precision = np.tensordot(nearness, gram, 1) + settings.penalty * np.eye(len(terms))
        solved = np.linalg.solve(precision, np.tensordot(nearness, moment, 1))
        coefficients = solved[:, :, 0].astype(np.float32)
        seen = np.einsum("tsd,st->ds", terms, coefficients)[:days]
        normal = seen.mean(axis=0) if settings.nearby_hours else np.full(view.slots, seen.mean(), np.float32)
        return cls(coefficients, normal, float((seen - normal).std()) + 1e-3)

    def of(self, view: View, columns: dict[str, ColumnStats]) -> Singles:
        """Return the (days, slots) effect up to the end of the horizon, in the units it was learned in."""
        return np.einsum("tsd,st->ds", _terms(view, columns), self.coefficients, order="C") - self.normal


def _pair_weights(view: View, columns: dict[str, ColumnStats], rows: NDArray[np.int64], apart: int) -> Floats:
    """Weigh each change; one that a holiday, a filled value or a column's start could explain gets 0."""
    fit = ~view.calendar.holiday[: len(view.y), None] & view.observed
    weight = fit[rows] * fit[rows - apart] * completeness(view, columns, rows, apart)[:, None]
    for name in columns:
        real = real_days(view, name)
        weight[real[rows] != real[rows - apart]] = 0
    return weight


def _terms(view: View, columns: dict[str, ColumnStats]) -> Singles:
    """Return the (terms, slots, days) regressors: each column, its hinges and its moving averages."""
    settings, terms = EFFECT_SETTINGS[view.target], []
    standard = [
        np.clip(column.standard(view.ahead[name]), -MAX_DEVIATIONS, MAX_DEVIATIONS).T.copy()
        for name, column in columns.items()
    ]
    angle = (2 * np.pi * view.calendar.day_of_year / 365.25).astype(np.float32)
    high, low = np.maximum(standard[0], 0), np.minimum(standard[0], 0)
    for values in standard[:MAX_SHAPED]:
        for series in (values, *(_smoothed(values, hours) for hours in settings.lingering_hours)):
            terms += [series, *(np.maximum(series, knot) for knot in settings.knots)]
        if settings.nearby_hours:
            terms += [values * (SEASON * np.cos(angle)), values * (SEASON * np.sin(angle))]
            terms += [TOGETHER * values * high, TOGETHER * values * low]
    return np.stack(terms + standard[MAX_SHAPED:])


def _smoothed(values: Singles, hours: float) -> Singles:
    """Return the exponential moving average up to each slot. Input and result are (slots, days)."""
    days = np.arange(values.shape[1])
    stretch = np.vstack([values[:, np.maximum(days - back, 0)] for back in reversed(range(SMOOTHING_DAYS))])
    return _smoothing_weights(len(values), hours) @ stretch


@cache
def _smoothing_weights(slots: int, hours: float) -> Singles:
    age = (np.arange(slots)[:, None] + (SMOOTHING_DAYS - 1) * slots - np.arange(SMOOTHING_DAYS * slots)) * 24
    weights = np.exp(-np.abs(age) / (slots * hours)) * (age >= 0)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _nearness(slots: int, hours: float | None) -> Floats:
    apart = np.abs(np.arange(slots)[:, None] - np.arange(slots)) * 24 / slots
    weights = np.exp(-0.5 * (np.minimum(apart, 24 - apart) / (hours or np.inf)) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)
