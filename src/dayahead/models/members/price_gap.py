"""Forecasts a price as an earlier auction's price plus the gap to it, with one model for all slots.

It shares neither scale nor anchor with the ridge regression, so it errs differently. `ridge` averages
its forecast with the linear form, and `mlp` and `boost` theirs with forms that add trees.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from dayahead.features.day_types import Named, Rows
from dayahead.features.earlier_days import Singles, hours_earlier
from dayahead.features.earlier_price import DAYS, Gaps, departures
from dayahead.features.scaling import Basis
from dayahead.features.weighting import huber_weights
from dayahead.models.members.forest import Forest
from dayahead.view import Floats, View, ViewKey

# Set by judgement.
HISTORY_DAYS, MIN_DAYS, FULL_STRENGTH_DAYS = 1092, 28, 180
MAX_COLUMNS = 4  # of the others known ahead
MAX_DEVIATIONS = 5
# Chosen on the `exaa` cases of benchmarks/tuning.py.
CORRELATIONS = (0.5, 0.8)  # as the earlier price's rises between these, this model goes from no say to all
HALF_LIFE_DAYS = 400
PENALTY, HUBER_WIDTH, ROUNDS = 100, 0.4, 4  # of the linear form; the width is in typical gaps
LINEAR_SHARE = 0.5  # of the linear form's forecast, that the trees start from
TREES = 200
GROWTH = {
    "objective": "huber",
    "alpha": 0.3,
    "boost_from_average": False,
    "learning_rate": 0.15,
    "num_leaves": 31,
    "min_data_in_leaf": 150,
    "feature_fraction": 0.3,
    "max_bin": 31,
}
RANDOM_SPLITS = {"extra_trees": True, "feature_fraction": 0.6}


@dataclass(frozen=True)
class GapFit:
    column: str
    others: tuple[str, ...]  # further columns known ahead
    strength: float  # from 0 to 1: how far the model deserves to be heard
    coefficients: Floats
    forest: Forest | None = None

    @classmethod
    def learn(cls, view: View, basis: Basis) -> "GapFit | None":
        """Fit the linear form for the first day, or return None if no earlier price is near enough."""
        if not basis.earlier_price or basis.earlier_price.correlation <= CORRELATIONS[0]:
            return None
        column, correlation = basis.earlier_price
        others = tuple(name for name in basis.columns if name != column)[:MAX_COLUMNS]
        x, y, weight = _training_set(ViewKey(view.digest(), view), column, others)
        if (days := len(y) / 24) < MIN_DAYS:
            return None
        strength = np.interp(correlation, CORRELATIONS, (0, 1)) * min(1, days / FULL_STRENGTH_DAYS) ** 0.5
        return cls(column, others, float(strength), _robust_ridge(x[:, :-1].astype(np.float64), y, weight))

    def with_trees(self, view: View, random_splits: bool) -> "GapFit":
        """Return this fit with boosted trees added, which learn from the same view."""
        x, y, weight = _training_set(ViewKey(view.digest(), view), self.column, self.others)
        linear = x[:, :-1] @ self.coefficients
        growth: dict[str, Any] = GROWTH | (RANDOM_SPLITS if random_splits else {})
        forest = Forest.grown(
            np.column_stack([x, linear]), y - LINEAR_SHARE * linear, TREES, weight, **growth
        )
        return replace(self, forest=forest)

    def mixed_into(self, forecast: Floats, view: View, share: float) -> Floats:
        """Move the first day of a (horizon, slots) forecast toward this model's, by up to `share`."""
        row = np.array([len(view.y) + view.gap])
        gaps = Gaps.of(view, self.column, row, view.gap + 1)
        if not gaps.usable[0]:
            return forecast
        x = _regressors(view, gaps, row, self.others)[0]
        gap = x[:, :-1] @ self.coefficients
        if self.forest:
            gap = LINEAR_SHARE * gap + self.forest.predict(np.column_stack([x, gap]))
        own = gaps.now[0] + gaps.unit[0] * gap
        return np.vstack([forecast[0] + share * self.strength * (own - forecast[0]), forecast[1:]])


@lru_cache(maxsize=1)
def _training_set(key: ViewKey, column: str, others: tuple[str, ...]) -> tuple[Singles, Floats, Floats]:
    """Return the inputs, gaps and weights. One slot of each hour is drawn, so finer data costs no more."""
    view, per_hour = key.view, key.view.slots // 24
    rows = np.arange(max(len(view.y) - HISTORY_DAYS, view.gap + 1), len(view.y))
    gaps = Gaps.of(view, column, rows, view.gap + 1)
    drawn = view.rng().integers(per_hour, size=(len(rows), 24, 1)) == np.arange(per_hour)
    kept = drawn.reshape(len(rows), -1) & view.observed[rows] & gaps.usable[:, None]
    x, y = _regressors(view, gaps, rows, others)[kept], ((view.y[rows] - gaps.now) / gaps.unit)[kept]
    weight = 0.5 ** ((len(view.y) - rows[kept.nonzero()[0]]) / HALF_LIFE_DAYS)
    return x, y, weight * len(weight) / (weight.sum() or 1)


def _robust_ridge(x: Floats, y: Floats, weight: Floats) -> Floats:
    """Return the coefficients that minimise Huber's loss, by iteratively reweighted least squares."""
    coefficients = np.zeros(x.shape[1])
    for _ in range(ROUNDS):
        weighted = x.T * (weight * huber_weights(y - x @ coefficients, HUBER_WIDTH) / HUBER_WIDTH)
        coefficients = np.linalg.solve(weighted @ x + PENALTY * np.eye(x.shape[1]), weighted @ y)
    return coefficients


def _regressors(view: View, gaps: Gaps, rows: Rows, others: tuple[str, ...]) -> Singles:
    """Return the (rows, slots, terms) inputs. The last is the hour, which only the trees can use."""
    weekday = view.calendar.weekday[rows, None]
    terms = _from_gaps(gaps) | _from_level(gaps)
    for name in others:
        terms |= _from_column(name, view.ahead[name], rows)
    terms |= {
        "day off": (weekday == 6) | view.calendar.holiday[rows, None],
        "Saturday": weekday == 5,
        "Monday": weekday == 0,
        "constant": np.ones(1),
        "hour": np.arange(view.slots) * 24 / view.slots,
    }
    return np.stack(np.broadcast_arrays(*terms.values()), axis=2, dtype=np.float32)


def _from_gaps(gaps: Gaps) -> Named:
    """Return guesses at the gap, in typical gaps: from past ones, and from the earlier price's own noise."""
    now, past, prices = gaps.now, gaps.gaps, gaps.then + gaps.gaps
    slots, hour = now.shape[1], now.shape[1] // 24
    like_gaps, like_prices, like_signs = gaps.at_like_hours(prices, np.tanh(2 * past / gaps.unit[:, None]))
    running = np.hstack([gaps.then[:, 0], now, now[:, -1:].repeat(2 * hour, axis=1)])
    guesses = {
        "newest gap": past[:, 0],
        "2nd newest gap": past[:, 1],
        "week's gap": np.median(past[:, :7], axis=1),
        "newest gap nearby": past[:, 0] + _bend(past[:, 0]) / 2,
        "gap a week ago": past[:, 6],
        "median gap": np.median(past, axis=1),
        "usual gap": gaps.usual,
        "last gap": gaps.last_gap(),
        "step from the last price": (prices[:, 0, -1:] - now[:, :1]) * np.exp(-np.arange(slots) / (3 * hour)),
        "bend against the target's": _bend(now - prices[:, :14].mean(axis=1)),
        "bend against its own": _bend(now - gaps.then[:, :14].mean(axis=1)),
        "below zero": np.minimum(now, 0),
        **{f"{n:+d} hours": running[:, slots + n * hour :][:, :slots] - now for n in (-2, -1, 1, 2)},
        **{f"gap at {name}": gap for name, gap in like_gaps.items()},
        **{f"price at {name}": price - now for name, price in like_prices.items()},
    }
    if hour > 1:
        guesses |= {"within the hour": departures(now), "gap within the hour": gaps.within_the_hour()}
    terms = {name: 2 * np.arcsinh(guess / gaps.unit / 2) for name, guess in guesses.items()}
    terms |= {
        f"mean {name}": _day_mean(terms[name]) for name in ("newest gap", "2nd newest gap", "week's gap")
    }
    return terms | {f"sign at {name}": like_signs[name] for name in ("like prices", "like hours")}


def _from_level(gaps: Gaps) -> Named:
    """Return where the earlier price stands: against the recent days, within its day, and against zero."""
    now, prices = gaps.now, gaps.then + gaps.gaps
    high, low = now.max(axis=1, keepdims=True), now.min(axis=1, keepdims=True)
    references = {
        "the fortnight": np.median(prices[:, :14], axis=(1, 2))[:, None],
        "its newest day": gaps.then[:, 0],
        "its week": gaps.then[:, :7].mean(axis=1),
        "the target's newest day": prices[:, 0],
        "the target's week": np.median(prices[:, :7], axis=1),
        "the day's mean": _day_mean(now),
        "the day's high": high,
        "the day's low": low,
    }
    terms = {name: np.arcsinh((now - own) / gaps.deviation) for name, own in references.items()}
    terms |= {
        f"mean {name}": _day_mean(terms[name]) for name in ("the fortnight", "its newest day", "its week")
    }
    in_gaps = now / gaps.unit
    return terms | {
        "high": np.maximum(terms["the fortnight"] - 0.7, 0),
        "low": np.minimum(terms["the fortnight"] + 0.7, 0),
        "range": np.arcsinh((high - low) / gaps.deviation),
        "size of gaps": np.log(gaps.unit / gaps.deviation),
        "side of zero": np.clip(in_gaps, -3, 3),
        "near zero": in_gaps * np.exp(-np.abs(in_gaps) / 1.5),
        "day's low against zero": np.clip(low / gaps.unit, -3, 5),
    }


def _from_column(name: str, values: Floats, rows: Rows) -> Named:
    """Return another column's changes, in standard deviations of its last weeks."""
    now, before = values[rows], values[np.maximum(rows[:, None] - 1 - np.arange(DAYS), 0)]
    from_week, deviation = now - before[:, :7].mean(axis=1), before.std(axis=(1, 2))[:, None]
    changes = {
        "change": now - before[:, 0],
        "change from the week": from_week,
        "mean change from the week": _day_mean(from_week),
        "level": now - before.mean(axis=(1, 2))[:, None],
        "ramp": hours_earlier(now, -1) - hours_earlier(now, 1),
    }
    unit = np.where(deviation > 1e-9, deviation, np.inf)
    return {
        f"{name}: {n}": np.clip(own / unit, -MAX_DEVIATIONS, MAX_DEVIATIONS) for n, own in changes.items()
    }


def _bend(values: Floats) -> Floats:
    return hours_earlier(values, 1) + hours_earlier(values, -1) - 2 * values


def _day_mean(values: Floats) -> Floats:
    return values.mean(axis=1, keepdims=True)
