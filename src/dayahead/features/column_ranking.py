"""Ranks the columns known ahead by what each adds to those before it. Their names play no part."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats, View

# Set by judgement.
MIN_COLUMN_DAYS = 14  # of real values, without which a column cannot be learned from
JUDGED_DAYS, JUDGED_SLOTS = 364, 6
WEEK = 7
# A training day that lacks a column is noisier by the share that the column explains, and also biases the
# other inputs' coefficients. So its weight falls faster than that share, once it is well known.
LACK_POWER, LACK_DOUBT_DAYS, LEAST_WEIGHT = 1.5, 60, 0.1


@dataclass(frozen=True)
class ColumnStats:
    mean: float
    deviation: float
    weight_without: float  # of a training day that lacks it

    def standard(self, values: Floats) -> NDArray[np.float32]:
        return ((values - self.mean) / self.deviation).astype(np.float32)


def real_days(view: View, name: str) -> NDArray[np.bool_]:
    """Return, for each day of a column known ahead, whether most of it is real rather than filled in."""
    real = np.ones(len(view.ahead[name]), bool)
    if name in view.known:
        real[: len(view.known[name])] = view.known[name].mean(axis=1) > 0.5
    return real


def ranked_columns(view: View) -> dict[str, ColumnStats]:
    """Rank the columns by how much of the target's weekly change each explains beyond the better ones."""
    days = len(view.y)
    real = {name: real_days(view, name)[:days] for name in view.ahead}
    real = {name: own for name, own in real.items() if own.sum() >= min(MIN_COLUMN_DAYS, days)}
    rows, slots = np.arange(max(WEEK, days - JUDGED_DAYS), days), slice(0, None, view.slots // JUDGED_SLOTS)

    def changes(values: Floats) -> Floats:
        return values[rows, slots] - values[rows - WEEK, slots]

    left = changes(view.y)
    left = np.arcsinh(left / (2 * np.abs(left).sum() / (left.size + 1) + 1e-9)).ravel()
    moments, bases, usable = {}, {}, {}
    for name, own in real.items():
        values = view.ahead[name][:days]
        moments[name] = mean, deviation = float(values[own].mean()), float(values[own].std()) or 1.0
        usable[name] = np.repeat(own[rows] & own[rows - WEEK], JUDGED_SLOTS)
        # The distance from normal finds a response like that to temperature, which rises on both sides.
        shapes = ((values - mean) / deviation, np.abs(values - mean) / deviation)
        bases[name] = np.column_stack([changes(shape).ravel() for shape in shapes]) * usable[name][:, None]

    ranked = {}
    while bases:
        explained = {name: _projected(basis, left) for name, basis in bases.items()}
        best = max(explained, key=lambda name: explained[name] @ left)
        before, left, chosen = left, left - explained[best], bases.pop(best)
        bases = {name: basis - _projected(chosen, basis) for name, basis in bases.items()}
        seen, known_days = usable[best], real[best].sum()
        noise_left = (left[seen] @ left[seen] + 1e-9) / (before[seen] @ before[seen] + 1e-9)
        power = LACK_POWER * known_days / (known_days + LACK_DOUBT_DAYS)
        ranked[best] = ColumnStats(*moments[best], float(min(noise_left, 1) ** power))
    return ranked


def completeness(view: View, columns: dict[str, ColumnStats], rows: NDArray[np.int64], lead: int) -> Floats:
    """Return a training weight for each row, which is lower where it or the week before lacks a column."""
    weight = np.ones(len(rows))
    compared = np.maximum(rows[:, None] - lead - np.arange(WEEK), 0)
    for name, column in columns.items():
        real = real_days(view, name)
        whole = real[rows] & real[compared[:, 0]] & (real[compared].mean(axis=1) > 0.7)
        weight[~whole] *= column.weight_without
    return np.maximum(weight, LEAST_WEIGHT)


def _projected(basis: Floats, values: Floats) -> Floats:
    return basis @ np.linalg.solve(basis.T @ basis + np.eye(basis.shape[1]), basis.T @ values)
