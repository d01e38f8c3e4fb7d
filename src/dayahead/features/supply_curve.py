"""Fits a supply curve for each day: the last weeks' prices against residual load.

Fuel prices and outages move the curve within days, and its steps are too fine for coefficients that were
learned over years. It is fitted on hourly means.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.features.day_types import Named
from dayahead.features.earlier_days import Singles
from dayahead.features.weighting import huber_weights

# Limits are set by judgement; the rest was chosen with benchmarks/tuning.py.
DAYS, HOURS = 28, 24
# The half-life of a day's weight, and the days that are used.
MEMORIES = {"month's curve": (14, DAYS), "week's curve": (2.5, 10)}
STEPS = np.linspace(-2, 2, 11, dtype=np.float32)[:, None, None]  # in the window's deviations of residual load
SHARPNESS = 3.0
# A day's hours share a shock, so this much of each day's mean is taken out before fitting.
COMMON_SHOCK = 0.6
# The size of each kind of term. All have one penalty, so a larger term is freer to move.
PENALTY = 4.0
LEVEL, LINE, STEP, RAMP = 5.0, 2.0, 2.0, 0.7  # the curve's constant, slope and steps, and moves along it
COLUMN, HOUR, DAY_OFF, INDEX_HOUR = 0.5, 0.45, 0.5, 0.15  # the last is for the hour in the straight line
LEAST_SLOPE, MAX_SLOPE_RATIO, LEAST_DEVIATION = 0.15, 2.5, 0.02
LIKENESS, LIKE_DAYS, LIKE_FADE = 10.0, 7, 0.7  # of the hours whose misses are averaged
EVENING_HOURS = 5  # for which the last hour's miss lasts
CHUNK = 32  # rows that fit in the processor's cache together

_ANGLES = np.arange(HOURS) * 2 * np.pi / HOURS
WAVES = np.array([wave(k * _ANGLES) for k in range(1, 6) for wave in (np.sin, np.cos)], np.float32)[:, None]


def supply_curve(prices: Singles, anchor: Singles, drivers: Singles, off: Singles, days: NDArray) -> Named:
    """Return each row's (rows, HOURS) inputs: what the curves forecast, and their latest errors.

    `days` is (rows, 1 + DAYS): the row's own day, then its window, newest first. `prices` holds the window's
    scaled values. `drivers` is (series, days, HOURS): residual load, then the columns. `off` marks days off.
    """
    parts = []
    for start in range(0, len(days), CHUNK):
        rows = slice(start, start + CHUNK)
        own = drivers[:, days[rows]].transpose(1, 0, 2, 3)
        own = own - own[:, :, 1:].mean(axis=(2, 3), keepdims=True)
        parts.append(_inputs(prices[rows], anchor[rows], own, off[days[rows]][:, None, :, None]))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@dataclass(frozen=True)
class _Windows:
    """A regression for each row, on that row's own window of days."""

    terms: Singles  # (rows, terms, 1 + DAYS, HOURS)
    x: Singles  # (rows, terms, DAYS * HOURS), with the common shock taken out
    y: Singles  # (rows, 1, DAYS * HOURS), likewise

    @classmethod
    def of(cls, groups: list[Singles], prices: Singles) -> "_Windows":
        """Stack groups of terms. Each is (terms, days, HOURS), with or without a leading axis of rows."""
        rows, counts = len(prices), [group.shape[-3] for group in groups]
        terms = np.empty((rows, sum(counts), 1 + DAYS, HOURS), np.float32)
        for group, end, count in zip(groups, np.cumsum(counts), counts, strict=True):
            terms[:, end - count : end] = group
        calm = (np.eye(HOURS) - COMMON_SHOCK / HOURS).astype(np.float32)
        x = (terms.reshape(rows, -1, HOURS) @ calm).reshape(rows, sum(counts), -1)[:, :, HOURS:]
        return cls(terms, x, (prices @ calm).reshape(rows, 1, -1))

    def fit(self, half_life: float, days: int, trust: Singles | None = None) -> Singles:
        """Return the (rows, 1, terms) coefficients, with older days weighted down."""
        weight = np.repeat(0.5 ** (np.arange(days, dtype=np.float32) / half_life), HOURS)
        x, y = self.x[:, :, : days * HOURS], self.y[:, :, : days * HOURS]
        weighted = x * (weight if trust is None else weight * trust[:, :, : days * HOURS])
        precision = weighted @ x.mT + PENALTY * np.eye(x.shape[1], dtype=np.float32)
        return np.linalg.solve(precision, weighted @ y.mT).mT

    def values(self, coefficients: Singles) -> Singles:
        """Return the (rows, 1 + DAYS, HOURS) fitted prices."""
        rows, terms = self.terms.shape[:2]
        return (coefficients @ self.terms.reshape(rows, terms, -1)).reshape(rows, -1, HOURS)

    def robust_weights(self, coefficients: Singles) -> Singles:
        """Return Huber's weights for the errors of a fit."""
        miss = np.abs(self.y - coefficients @ self.x)
        return huber_weights(miss, miss.mean(axis=2, keepdims=True) + 1e-6)


def _inputs(prices: Singles, anchor: Singles, drivers: Singles, off: Singles) -> Named:
    """Fit a straight line and then the stepped curves, and return the inputs for one chunk of rows."""
    level, columns = np.full((1, 1, 1), LEVEL, np.float32), COLUMN * drivers[:, 1:]
    # First a straight line, which weighs the columns as the last weeks did. Its values are the curve's axis.
    residual_load = _standard(drivers[:, :1])
    line = _Windows.of(
        [level, LINE * residual_load, columns, INDEX_HOUR * WAVES[:8], INDEX_HOUR * off], prices
    )
    straight = line.fit(*MEMORIES["month's curve"])
    index = _standard(line.values(straight)[:, None])

    padded = np.pad(index, ((0, 0), (0, 0), (0, 0), (1, 1)), "edge")
    ramps = [RAMP * (padded[..., 2:] - index), RAMP * (padded[..., :-2] - index)]
    steps: NDArray = STEP * np.tanh(SHARPNESS * index - SHARPNESS * STEPS)
    others = [level, columns, HOUR * WAVES, DAY_OFF * off, index.mean(axis=3, keepdims=True), *ramps]
    curve = _Windows.of([LINE * index, steps, *others], prices)

    found, trust = {"place on the curve": index[:, 0, 0]}, line.robust_weights(straight)
    likeness = _likeness(index[:, 0])
    for name, memory in MEMORIES.items():
        coefficients = curve.fit(*memory, trust)
        trust, values = curve.robust_weights(coefficients), curve.values(coefficients)
        misses = _misses(prices - values[:, 1:], _slopes(coefficients, index[:, :, :2]), likeness)
        found[name] = values[:, 0] - anchor
        found |= {f"{name}: {kind}": miss for kind, miss in misses.items()}
    return found


def _misses(misses: Singles, slopes: Singles, likeness: Singles) -> Named:
    """Return the curve's latest errors. An outage shifts it sideways, so some are scaled by its slope."""
    newest, week = misses[:, 0], misses[:, :LIKE_DAYS]
    return {
        "newest miss": newest,
        "newest miss by slope": newest * np.minimum(slopes[:, 0] / slopes[:, 1], MAX_SLOPE_RATIO),
        "newest mean miss by slope": newest.mean(axis=1, keepdims=True) * slopes[:, 0],
        "last hour's miss": newest[:, -1:] * np.exp(-np.arange(HOURS, dtype=np.float32) / EVENING_HOURS),
        "week's miss": week.mean(axis=1),
        "miss at like hours": (likeness @ week.reshape(len(week), -1, 1))[:, :, 0],
    }


def _slopes(coefficients: Singles, index: Singles) -> Singles:
    """Return the slope of a smoothed curve, on the row's day and on the newest day."""
    softened = np.tanh(SHARPNESS / 2 * (index - STEPS))
    steps = np.einsum("rk,rkdh->rdh", coefficients[:, 0, 1 : 1 + len(STEPS)], 1 - softened**2)
    return np.abs(STEP * SHARPNESS / 2 * steps + LINE * coefficients[:, :, :1]) + LEAST_SLOPE


def _likeness(index: Singles) -> Singles:
    """Return (rows, HOURS, the week's hours) weights for recent hours at a like place on the curve."""
    apart = index[:, 0, :, None] - index[:, 1 : 1 + LIKE_DAYS].reshape(len(index), 1, -1)
    fade = np.repeat(LIKE_FADE ** np.arange(LIKE_DAYS, dtype=np.float32), HOURS)
    weights = fade / np.square(1 + LIKENESS * apart * apart)
    return weights / (weights.sum(axis=2, keepdims=True) + 0.5)


def _standard(values: Singles) -> Singles:
    window = values[:, :, 1:]
    deviation = window.std(axis=(2, 3), keepdims=True) + LEAST_DEVIATION
    return (values - window.mean(axis=(2, 3), keepdims=True)) / deviation
