"""The effect of all columns known ahead together, as one series.

For a price it is the residual load, whichever columns hold demand, wind and sun, and whether as output or as
weather. For a load it is the part that is due to the weather. Twin columns share their weight in it.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dayahead.features.columns import Column, completeness, real_days
from dayahead.view import Floats, View

Singles = NDArray[np.float32]
MAX_SHAPED = 8  # columns that may bend and linger; any more enter in a straight line
LINGERING_DAYS = 4
MAX_DAYS = 1092
MAX_DEVIATIONS = 5
SEASON, TOGETHER = 0.3, 0.7  # how far an effect may change with the season, and with the leading column


@dataclass(frozen=True)
class Recipe:
    knots: tuple[float, ...]  # in standard deviations: where an effect may bend
    lingering_hours: tuple[float, ...]  # buildings answer to the last hours' and days' weather too
    nearby_hours: float | None  # a slot also learns from those about this near; None is one effect for all
    apart_days: tuple[int, ...]  # it is learned from changes over these spans, so that slow trends drop out
    half_life_days: float
    penalty: float


RECIPES = {
    "load": Recipe((-1, -0.3, 0.4, 1.1), (6, 30), 2, (7,), 700, 3),
    "price": Recipe((), (), None, (1, 7), 240, 1),
}


@dataclass(frozen=True)
class Effect:
    coefficients: Singles  # (slots, terms)
    normal: Singles  # (slots,)
    spread: float

    @classmethod
    def learn(cls, view: View, columns: dict[str, Column], units: Floats) -> "Effect":
        """`units` is (days, 1): the size of an ordinary change of the target at the time."""
        recipe, first = RECIPES[view.target], max(len(view.y) - MAX_DAYS, 0)
        view, units = view.since(first), units[first:]
        terms, days = _terms(view, columns), len(view.y)
        gram, moment = np.zeros((view.slots, len(terms), len(terms))), np.zeros((view.slots, len(terms), 1))
        for apart in recipe.apart_days:
            rows = np.arange(apart, days)
            change = np.arcsinh((view.y[rows] - view.y[rows - apart]) / units[rows])
            weight = _pair_weights(view, columns, rows, apart) / np.maximum(np.abs(change), 0.5) ** 0.5
            root = np.sqrt(weight * 0.5 ** ((days - rows[:, None]) / recipe.half_life_days)).astype(
                np.float32
            )
            x = (terms[:, :, apart:days] - terms[:, :, : max(days - apart, 0)]) * root.T
            x = x.transpose(1, 0, 2)
            gram += x @ x.mT
            moment += x @ (change * root).T.astype(np.float32)[:, :, None]
        nearness = _nearness(view.slots, recipe.nearby_hours)
        precision = np.tensordot(nearness, gram, 1) + recipe.penalty * np.eye(len(terms))
        coefficients = np.linalg.solve(precision, np.tensordot(nearness, moment, 1))[:, :, 0].astype(
            np.float32
        )
        seen = np.einsum("tsd,st->ds", terms, coefficients)[:days]
        normal = seen.mean(axis=0) if recipe.nearby_hours else np.full(view.slots, seen.mean(), np.float32)
        return cls(coefficients, normal, float((seen - normal).std()) + 1e-3)

    def of(self, view: View, columns: dict[str, Column]) -> Singles:
        """(days, slots), to the end of the horizon, in the units that it was learned in."""
        return np.einsum("tsd,st->ds", _terms(view, columns), self.coefficients, order="C") - self.normal


def _pair_weights(view: View, columns: dict[str, Column], rows: NDArray[np.int64], apart: int) -> Floats:
    """A change teaches nothing if a holiday, a filled value or the start of a column could have made it."""
    fit = ~view.calendar.holiday[: len(view.y), None] & view.observed
    weight = fit[rows] * fit[rows - apart] * completeness(view, columns, rows, apart)[:, None]
    for name in columns:
        real = real_days(view, name)
        weight[real[rows] != real[rows - apart]] = 0
    return weight


def _terms(view: View, columns: dict[str, Column]) -> Singles:
    """(terms, slots, days)"""
    recipe, terms = RECIPES[view.target], []
    standard = [
        np.clip(column.standard(view.ahead[name]), -MAX_DEVIATIONS, MAX_DEVIATIONS).T.copy()
        for name, column in columns.items()
    ]
    angle = (2 * np.pi * view.calendar.day_of_year / 365.25).astype(np.float32)
    high, low = np.maximum(standard[0], 0), np.minimum(standard[0], 0)
    for values in standard[:MAX_SHAPED]:
        for series in (values, *(_lingering(values, hours) for hours in recipe.lingering_hours)):
            terms += [series, *(np.maximum(series, knot) for knot in recipe.knots)]
        if recipe.nearby_hours:
            terms += [values * (SEASON * np.cos(angle)), values * (SEASON * np.sin(angle))]
            terms += [TOGETHER * values * high, TOGETHER * values * low]
    return np.stack(terms + standard[MAX_SHAPED:])


def _lingering(values: Singles, hours: float) -> Singles:
    """The exponential mean of the last few days, up to each slot. Both are (slots, days)."""
    days = np.arange(values.shape[1])
    stretch = np.vstack([values[:, np.maximum(days - back, 0)] for back in reversed(range(LINGERING_DAYS))])
    return _fading(len(values), hours) @ stretch


@cache
def _fading(slots: int, hours: float) -> Singles:
    age = (np.arange(slots)[:, None] + (LINGERING_DAYS - 1) * slots - np.arange(LINGERING_DAYS * slots)) * 24
    weights = np.exp(-np.abs(age) / (slots * hours)) * (age >= 0)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _nearness(slots: int, hours: float | None) -> Floats:
    apart = np.abs(np.arange(slots)[:, None] - np.arange(slots)) * 24 / slots
    weights = np.exp(-0.5 * (np.minimum(apart, 24 - apart) / (hours or np.inf)) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)
