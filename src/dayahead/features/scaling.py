"""Measures each row against the week before it, so that calm and wild years can be learned together."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from dayahead.features.column_ranking import ColumnStats, ranked_columns
from dayahead.features.days_off import DaysOff
from dayahead.features.earlier_price import EarlierPrice, earlier_price
from dayahead.features.joint_effect import JointEffect
from dayahead.view import Floats, View

# Limits are set by judgement; the rest was chosen with benchmarks/tuning.py.
# A fit's cost grows with the cube of its inputs, so the less telling further columns get fewer terms.
MAX_AHEAD, MAX_PAST = 5, 3
DETAILED = {"load": 1, "price": 0}  # of those known ahead; for a price it is their joint effect instead
MAX_SCALED = 5.0  # 74 units from the centre: bounds a forecast that has gone wrong
LEAST_SPREAD = 0.02  # of the level, for a series that hardly varies
LOAD_UNIT = 0.4  # of the week's level: wide, so that load stays on the straight part of asinh
LEAST_LOAD_LEVEL = 0.2  # of the long-run level, for a week that a site stood still
# A price's centre blends the week's median and the newest day's; its unit, the week's and the year's spread.
PRICE_CENTRE_WEEK, PRICE_CENTRE_NEWEST = 0.6, 0.4
PRICE_UNIT_WEEK, PRICE_UNIT_YEAR = 1.2, 0.4


@dataclass(frozen=True)
class Basis:
    """The long-run facts that all of a month's rows are measured against."""

    level: float
    spread: float  # within a typical week
    ahead: dict[str, tuple[float, float]]  # the main columns known ahead, with their mean and deviation
    past: dict[str, tuple[float, float]]  # all the others
    days_off: DaysOff
    seasonal: bool  # with less than a year seen, a seasonal term would only extend a trend
    columns: dict[str, ColumnStats] = field(default_factory=dict)  # those known ahead and in use, best first
    detailed: tuple[str, ...] = ()  # the columns of either kind that get every term
    effect: JointEffect | None = None
    earlier_price: EarlierPrice | None = None

    @classmethod
    def of(cls, view: View) -> "Basis":
        year = view.y[-364:]
        weeks = year[len(year) % 7 :].reshape(-1, 7 * view.slots)
        level, spread = float(np.abs(year).mean()), float(np.median(centre_and_spread(weeks)[1]))
        # A series of zeros has no scale of its own, and any small one will do.
        level, spread = level or 1e-3, max(spread, LEAST_SPREAD * level) or 1e-3

        columns = ranked_columns(view)
        # The leading column is judged on a year, and selection on a season, in which it may lie idle.
        ranked = list(columns)
        main = [*ranked[:1], *_selected_first(ranked[1:], view)][:MAX_AHEAD]
        ahead = {name: (columns[name].mean, columns[name].deviation) for name in main}
        past = {n: (float(own.mean()), float(own.std()) or 1.0) for n, own in view.past.items() if len(own)}
        by_relevance = sorted(past, key=lambda name: -_relevance(view.past[name], view.y))
        detailed = (*main[: DETAILED[view.target]], *_selected_first(by_relevance, view)[:MAX_PAST])

        basis = cls(level, spread, ahead, past, DaysOff.learn(view), len(view.y) >= 350, columns, detailed)
        if not columns:
            return basis
        last_weeks = view.y[np.maximum(np.arange(len(view.y))[:, None] - np.arange(7), 0)]
        effect = JointEffect.learn(view, columns, AsinhScale.of(view, basis, last_weeks).unit)
        return replace(basis, effect=effect, earlier_price=earlier_price(view))


def _selected_first(names: list[str], view: View) -> list[str]:
    selected = [name for name, _ in view.selected if name in names]
    return list(dict.fromkeys(selected + names))


@dataclass(frozen=True)
class AsinhScale:
    """The transform asinh((value - centre) / unit): linear for ordinary values, logarithmic for spikes."""

    centre: Floats  # (rows, 1)
    unit: Floats

    @classmethod
    def of(cls, view: View, basis: Basis, week: Floats) -> "AsinhScale":
        """Return each row's scale from its last week, given as (rows, 7, slots) with the newest day first."""
        if view.target == "load":
            level = np.maximum(np.abs(week).mean(axis=(1, 2)), LEAST_LOAD_LEVEL * basis.level)
            return cls(week[:, 0].mean(axis=1, keepdims=True), LOAD_UNIT * level[:, None])
        centre, spread = centre_and_spread(week.reshape(len(week), -1))
        newest = np.median(week[:, 0], axis=1, keepdims=True)
        centre = PRICE_CENTRE_WEEK * centre + PRICE_CENTRE_NEWEST * newest
        return cls(centre, PRICE_UNIT_WEEK * spread + PRICE_UNIT_YEAR * basis.spread)

    def __getitem__(self, rows: slice | NDArray[np.int64]) -> "AsinhScale":
        return AsinhScale(self.centre[rows], self.unit[rows])

    def apply(self, values: Floats) -> NDArray[np.float32]:
        shape = (len(values),) + (1,) * (values.ndim - 1)
        standard = (values - self.centre.reshape(shape)) / self.unit.reshape(shape)
        return np.arcsinh(standard.astype(np.float32))

    def undo(self, scaled: NDArray) -> Floats:
        return np.sinh(np.clip(scaled, -MAX_SCALED, MAX_SCALED)) * self.unit + self.centre


def centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Return each row's median, and a standard deviation that spikes do not move."""
    ordered, size = np.sort(values, axis=1), values.shape[1]
    return ordered[:, [size // 2]], (ordered[:, [-size // 10]] - ordered[:, [size // 10]]) / 2.56


def floored(forecast: Floats, view: View) -> Floats:
    """Keep a price forecast from going far below a floor, such as zero, on which recent prices pile up."""
    lowest, low, high = np.quantile(view.y[-28:], [0.005, 0.03, 0.9])
    give = min(1.0, (low - lowest) / (0.03 * (high - low))) if high > low else 0.0
    return forecast if view.target == "load" else np.maximum(forecast, low + give * (forecast - low))


def _relevance(column: Floats, target: Floats) -> float:
    """Return how closely the target's weekly changes follow a column or its distance from normal."""
    days = min(len(column), len(target))
    if days < 9:
        return 0.0
    series = np.stack([target[:days], column[:days], np.abs(column[:days] - column.mean())])
    changes = (series[:, 7:] - series[:, :-7]).reshape(3, -1)
    changes /= np.linalg.norm(changes, axis=1, keepdims=True) + 1e-12
    return float(np.abs(changes[1:] @ changes[0]).max())
